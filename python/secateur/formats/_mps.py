"""MPS, in fixed columns or free. The core parses it."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from secateur.formats._source import Source

if TYPE_CHECKING:
    from secateur.formats._linear import LinearProgram

_ROWS = re.compile(r"^[^\S\n]*ROWS[^\S\n]*\n", re.IGNORECASE | re.MULTILINE)
_OPENING = re.compile(r"(?:\s|\*[^\n]*\n)*(?:NAME|OBJSENSE|OBJNAME|ROWS)\s", re.IGNORECASE)


def recognises(source: Source) -> bool:
    head = source.text[:100_000]
    return _OPENING.match(head) is not None and _ROWS.search(head) is not None


def read(source: Source) -> LinearProgram:
    from secateur.formats._linear import read_program

    return read_program("mps", source)
