"""The LP format of CPLEX. The core parses it."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from secateur.formats._source import Source

if TYPE_CHECKING:
    from secateur.formats._linear import LinearProgram

_OPENING = re.compile(
    r"(?:\s|\\[^\n]*\n|/\*(?:[^*]|\*(?!/))*\*/)*(?:min|max)(?:imi[sz]e|imum)?[\s:]", re.IGNORECASE
)


def recognises(source: Source) -> bool:
    return _OPENING.match(source.text[:100_000]) is not None


def read(source: Source) -> LinearProgram:
    from secateur.formats._linear import read_program

    return read_program("lp", source)
