"""Passes of an agile satellite in JSON."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from secateur._base.errors import LimitError, ModelError
from secateur.formats._source import Source

if TYPE_CHECKING:
    from secateur.models import AgileSatellite

_KEYS = ("photos", "setup", "n", "name", "seed", "comment")


def recognises(source: Source) -> bool:
    return source.text.lstrip()[:1] == "{" and '"photos"' in source.text


def read(source: Source) -> AgileSatellite:
    from secateur.models import AgileSatellite

    def line_of(key: str, skipped_lists: int = 0) -> int:
        offset = max(source.text.find(f'"{key}"'), 0)
        openings = [match.start() for match in re.compile(r"\[").finditer(source.text, offset)]
        return source.line_at(openings[skipped_lists] if 0 < skipped_lists < len(openings) else offset)

    case = source.json()
    if not isinstance(case, dict) or not isinstance(case.get("photos"), list) or "setup" not in case:
        raise source.error(1, "expected an object with a number `setup` and a list `photos`")
    for key in case:
        if key not in _KEYS:
            raise source.error(line_of(key), f"{key} is not a known key; choose from {', '.join(_KEYS)}")
    if case.get("n", len(case["photos"])) != len(case["photos"]):
        raise source.error(line_of("n"), f"n is {case['n']}, but there are {len(case['photos'])} photos")
    try:
        return AgileSatellite(case["photos"], setup=case["setup"])
    except (ModelError, LimitError) as error:
        place = re.match(r"photograph (\d+)", str(error))
        key = "setup" if str(error).startswith("setup") else "photos"
        raise source.located(line_of(key, int(place[1]) + 1 if place else 0), error) from None
