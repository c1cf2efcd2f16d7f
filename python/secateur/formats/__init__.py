"""Reads problems from files. Users reach it as `secateur.read`."""

from __future__ import annotations

import os
from importlib import import_module
from typing import Any

from secateur._base.errors import FormatError, LimitError, ModelError
from secateur.formats._source import Source
from secateur.formats._table import FORMATS, Format

__all__: list[str] = []

# These say little about the content, so another format's reader may claim the file.
_VAGUE_EXTENSIONS = (".txt", ".json")


def read(
    path: str | os.PathLike[str], problem: str | os.PathLike[str] | None = None, *, format: str | None = None
) -> Any:
    """The problem in a file, ready to `solve`. PDDL takes two files: the domain, then the problem.

    Unless `format` names it, the format comes from the extension, then from the content.
    """
    sources = [Source.read(each) for each in (path, problem) if each is not None]
    chosen = _detect(sources[0]) if format is None else _named(format, sources[0])
    if len(sources) > chosen.files:
        raise sources[1].error(None, f"a {chosen.name} problem is one file, but two were given")
    if len(sources) < chosen.files:
        raise sources[0].error(None, f"a {chosen.name} problem is two files: the domain, then the problem")
    try:
        return import_module(chosen.module).read(*sources)
    except (LimitError, ModelError) as error:
        if str(error).startswith(tuple(f"{source.name}:" for source in sources)):
            raise
        raise sources[-1].located(None, error) from None


def _named(name: str, source: Source) -> Format:
    for candidate in FORMATS:
        if name.lower() == candidate.name or f".{name.lower().lstrip('.')}" in candidate.extensions[:1]:
            return candidate
    raise FormatError(source.name, None, f"there is no format {name!r}; choose from {_names()}")


def _detect(source: Source) -> Format:
    stem, extension = os.path.splitext(source.name.lower())
    if extension in (".gz", ".zip", ".bz2", ".xz"):
        extension = os.path.splitext(stem)[1]
    if extension in (".mzn", ".dzn"):
        raise source.error(
            None, "this is for MiniZinc: run `secateur minizinc install`, then `minizinc --solver secateur`"
        )
    claimed = [candidate for candidate in FORMATS if extension in candidate.extensions]
    if len(claimed) == 1 and extension not in _VAGUE_EXTENSIONS:
        return claimed[0]
    for candidate in [*claimed, *(other for other in FORMATS if other not in claimed)]:
        if import_module(candidate.module).recognises(source):
            return candidate
    if len(claimed) == 1:
        return claimed[0]
    if extension == ".json":
        source.json()
    raise source.error(None, f"cannot tell the format of this file; name it as one of {_names()}")


def _names() -> str:
    return ", ".join(candidate.name for candidate in FORMATS)
