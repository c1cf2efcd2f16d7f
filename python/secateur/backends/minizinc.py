"""Registers Secateur with MiniZinc, so that `minizinc --solver secateur model.mzn` works."""

from __future__ import annotations

import json
import os
import sys
from pathlib import Path

from secateur import __version__
from secateur._base.errors import FormatError
from secateur._base.files import write_whole

__all__ = ["install"]


def install(folder: str | os.PathLike[str] | None = None) -> Path:
    """Writes the solver's configuration, by default where MiniZinc looks for the user's, and returns its path.

    It points into this Python environment, so install again after moving that.
    """
    configuration = {
        "id": "org.secateur.secateur",
        "name": "Secateur",
        "description": "An anytime constraint solver with clause learning",
        "version": __version__,
        "executable": [
            sys.executable,
            "-S",
            str(Path(__file__).with_name("_launch.py")),
            f"--python={sys.executable}",
        ],
        "mznlib": str(Path(__file__).parent / "mznlib"),
        "tags": ["cp", "lcg", "int", "float", "restart"],
        "stdFlags": ["-a", "-f", "-i", "-n", "-p", "-r", "-s", "-t", "-v"],
        "extraFlags": [
            ["--no-learning", "Follow the search annotations without learning", "bool", "false"],
            ["--log", "Write what the solver does to standard error", "bool", "false"],
            ["--tune", "Set parts of the solver, as NAME=VALUE,NAME=VALUE", "string", ""],
        ],
        "supportsMzn": False,
        "supportsFzn": True,
        "needsSolns2Out": True,
    }
    path = (Path.home() / ".minizinc" / "solvers" if folder is None else Path(folder)) / "secateur.msc"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FormatError(str(path), None, f"cannot write: {str(error.strerror).lower()}") from None
    write_whole(str(path), (json.dumps(configuration, indent=2, ensure_ascii=False) + "\n").encode())
    return path
