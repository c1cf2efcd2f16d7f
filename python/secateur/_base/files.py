"""Writes results to files."""

from __future__ import annotations

import contextlib
import io
import math
import os
import stat
from collections.abc import Iterable, Sequence
from typing import Any

from secateur._base.errors import FormatError

PICTURES = (".png", ".svg")


def extension_of(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def unsupported(path: str, offered: Iterable[str]) -> FormatError:
    choices = ", ".join(sorted({".json", *offered}))
    return FormatError(path, None, f"this can be written only as {choices}")


def json_text(value: Any) -> str:
    """Strict JSON. It has no word for infinity, so that becomes 1e999, which parsers read as infinity."""
    import json

    try:
        return json.dumps(value, allow_nan=False)
    except ValueError:
        if isinstance(value, dict):
            members = (f"{json.dumps(str(key))}: {json_text(item)}" for key, item in value.items())
            return "{" + ", ".join(members) + "}"
        if isinstance(value, list | tuple):
            return "[" + ", ".join(map(json_text, value)) + "]"
        return "null" if math.isnan(value) else "1e999" if value > 0 else "-1e999"


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """CSV in which text that a spreadsheet would run as a formula starts with an apostrophe."""

    import csv

    def plain(cell: object) -> object:
        if not isinstance(cell, str):
            return cell
        # Python 3.10 cannot write a NUL, and few programs can read one.
        return "'" * cell.startswith(tuple("=+-@\t\r")) + cell.replace("\0", "\\x00")

    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(plain, header))
    writer.writerows(map(plain, row) for row in rows)
    return text.getvalue()


def write_whole(path: str, data: bytes) -> None:
    """Replaces the file in one step, so that a failure leaves the old one as it was."""
    target = os.path.realpath(path)
    draft = os.path.join(os.path.dirname(target), f".secateur-{os.urandom(6).hex()}.tmp")
    try:
        if os.path.exists(target) and not os.path.isfile(target):
            with open(target, "wb") as device:
                device.write(data)
            return
        with open(draft, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with contextlib.suppress(FileNotFoundError):
            os.chmod(draft, stat.S_IMODE(os.stat(target).st_mode))
        os.replace(draft, target)
    except OSError as error:
        raise FormatError(path, None, f"cannot write: {(error.strerror or str(error)).lower()}") from None
    finally:
        with contextlib.suppress(OSError):
            os.remove(draft)
