"""Files that hold whole numbers, with titles and comments about them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from secateur._base.errors import FormatError
from secateur.formats._source import Source

_COMMENT = re.compile(r"#|%|//")
_WORD = re.compile(r"[^\s,;\ufeff\u200b]+")
# A spreadsheet may quote a number, or give it a fraction of zeros. Three zeros could be a thousand.
_NUMBER = re.compile(r"""(["']?)([+-]?[0-9]+)(?:\.0{1,2})?\1""")
_RULE = re.compile(r"[-+*=_~\s]*(?:eof|end of data|end)?[-+*=_~\s]*", re.IGNORECASE)
_MOST_DIGITS = 18


class Line(NamedTuple):
    number: int
    text: str
    values: list[int] | None
    """None if a word is not a whole number."""


def lines_of(source: Source) -> Iterator[Line]:
    """The lines that hold more than comments and rules."""
    for number, full_text in enumerate(source.text.split("\n"), 1):
        text = _COMMENT.split(full_text, maxsplit=1)[0].strip()
        words = _WORD.findall(text)
        if not words or (len(text) < 200 and _RULE.fullmatch(text)):
            continue
        matches = [match for word in words if (match := _NUMBER.fullmatch(word))]
        if len(matches) < len(words):
            yield Line(number, text, None)
        elif any(len(match[2]) > _MOST_DIGITS for match in matches):
            raise source.limit(number, f"a number may have at most {_MOST_DIGITS} digits")
        else:
            yield Line(number, text, [int(match[2]) for match in matches])


def below_titles(source: Source, first: str) -> list[Line]:
    """The lines from the first one that holds only numbers."""
    lines = list(lines_of(source))
    start = next((index for index, line in enumerate(lines) if line.values is not None), None)
    if start is None:
        raise source.error(lines[0].number if lines else 1, f"no line gives {first}")
    return lines[start:]


def values_of(source: Source, line: Line) -> list[int]:
    if line.values is None:
        word = next(word for word in _WORD.findall(line.text) if not _NUMBER.fullmatch(word))
        raise source.error(line.number, f"expected a whole number, but found {word[:40]!r}")
    return line.values


class Numbers:
    """Hands out the numbers of some lines one by one, and knows the line of the latest."""

    def __init__(self, source: Source, lines: list[Line]) -> None:
        self._source = source
        self._rest = ((line.number, value) for line in lines for value in values_of(source, line))
        self.line = lines[0].number

    def take(self, what: str) -> int:
        """The next number, which must not be negative."""
        item = next(self._rest, None)
        if item is None:
            raise self.error(f"the file ends before {what}")
        self.line, value = item
        if value < 0:
            raise self.error(f"{what} is negative: {value}")
        return value

    def finish(self, what: str) -> None:
        for self.line, _ in self._rest:  # noqa: B020
            raise self.error(f"there are more numbers than {what} need")

    def error(self, cause: str) -> FormatError:
        return self._source.error(self.line, cause)
