"""Walks through an automaton one time after another."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from secateur._base.errors import ModelError
from secateur._core.streams import Machine
from secateur.streams._names import Letter, Streams


class Stepper:
    """Offers only letters after which a solution is still possible. Meeting the goals is up to its user."""

    __module__ = "secateur.streams"

    def __init__(self, machine: Machine, streams: Streams) -> None:
        self._machine = machine
        self._streams = streams
        self._is_free = machine.is_free()
        self._history = [[0] if machine.state_count() else []]

    @property
    def time(self) -> int:
        """The time of the next letter."""
        return len(self._history) - 1

    @property
    def goals_met(self) -> bool:
        """Whether the letters so far meet all goals, whatever follows."""
        return bool(self._history[-1]) and all(map(self._machine.is_accepting, self._history[-1]))

    def letters(self) -> list[Letter]:
        """The allowed next letters. A stream that no constraint mentions shows only its least value."""
        return [self._streams.decode(values) for values in self._machine.letters_from(self._history[-1])]

    def allowed(self, stream: Any) -> Sequence[int]:
        """The values that one stream can take next, in increasing order."""
        place, letters = self._streams.places(stream), self._machine.letters_from(self._history[-1])
        if not isinstance(place, int):
            raise ModelError("allowed takes one stream, not an array")
        if self._is_free[place] and letters:
            lo, hi = self._streams.bounds(place)
            return range(lo, hi + 1)
        return sorted({letter[place] for letter in letters})

    def step(self, values: Any = ()) -> Letter:
        """Takes the first allowed letter that has these values, given as a dict by stream or name, and returns it."""
        given = self._streams.assignments(values)
        letter = [given.get(place, self._streams.bounds(place)[0]) for place in range(len(self._is_free))]
        options = [letter] if len(given) == len(letter) else self._machine.letters_from(self._history[-1])
        for option in options:
            if all(self._is_free[place] or option[place] == value for place, value in given.items()):
                letter = [given.get(place, value) for place, value in enumerate(option)]
                if states := self._machine.advance(self._history[-1], letter):
                    self._history.append(states)
                    return self._streams.decode(letter)
        shown = ", ".join(f"{self._streams.names[place]} = {value}" for place, value in given.items())
        raise ModelError(f"no solution goes on with {shown or 'any letter'} at time {self.time}")

    def back(self) -> None:
        """Takes back the last letter."""
        if self.time == 0:
            raise ModelError("there is no letter to take back")
        self._history.pop()

    def __repr__(self) -> str:
        return f"<Stepper at time {self.time}>"
