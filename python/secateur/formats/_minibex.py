"""Minibex, the modelling language of Ibex. The core parses it."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from secateur.formats._source import Source

if TYPE_CHECKING:
    from secateur.formats._minibex_model import MinibexModel

_OPENING = re.compile(
    r"(?:\s|//[^\n]*\n|/\*(?:[^*]|\*(?!/))*\*/)*(?:constants|variables|function)\b", re.IGNORECASE
)


def recognises(source: Source) -> bool:
    return _OPENING.match(source.text[:100_000]) is not None


def read(source: Source) -> MinibexModel:
    from secateur._core.reals import read_minibex
    from secateur.formats._minibex_model import MinibexModel

    return MinibexModel(*source.parsed(read_minibex))
