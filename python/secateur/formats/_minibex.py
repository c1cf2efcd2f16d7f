"""Minibex, the modelling language of Ibex. The core parses it."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from secateur._errors import LimitError, ModelError
from secateur.formats._source import Source

if TYPE_CHECKING:
    from secateur._reals.minibex import MinibexModel

_OPENING = re.compile(
    r"(?:\s|//[^\n]*\n|/\*(?:[^*]|\*(?!/))*\*/)*(?:constants|variables|function)\b", re.IGNORECASE
)


def recognises(source: Source) -> bool:
    return _OPENING.match(source.text[:100_000]) is not None


def read(source: Source) -> MinibexModel:
    from secateur._core.reals import read_minibex
    from secateur._reals.minibex import MinibexModel

    try:
        return MinibexModel(*read_minibex(source.text))
    except ModelError as error:
        raise source.error(getattr(error, "line", None), str(error)) from None
    except LimitError as error:
        raise LimitError(str(source.error(getattr(error, "line", None), str(error)))) from None
