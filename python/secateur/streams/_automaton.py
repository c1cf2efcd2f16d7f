"""The automaton of a model's solutions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from secateur._base.errors import ModelError
from secateur._base.outcome import Exhibit, Stats
from secateur._base.run import Run
from secateur._base.upward import pictures
from secateur._core.streams import Machine
from secateur.streams import _export
from secateur.streams._limits import count, finish
from secateur.streams._names import Letter, Streams, flatten
from secateur.streams._stepping import Stepper
from secateur.streams._trace import Trace

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.axes import Axes

    from secateur._core.streams import _Word


class Automaton(Exhibit):
    """A weak Büchi automaton over the declared streams, whose start is state 0.

    A word is a solution if some run on it reaches an accepting state, after which all states accept. Every path
    from the start can be extended to a solution. An automaton without solutions has no states. `save` writes
    `.hoa`, `.dot`, `.json`, `.png` and `.svg`; the pictures have the states in columns by distance from the start.

    Attributes:
        stats: What building it from the model took.
    """

    __module__ = "secateur.streams"

    def __init__(
        self,
        machine: Machine,
        streams: Streams,
        max_states: int,
        stats: Stats,
        origin: Automaton | None = None,
    ) -> None:
        self._machine = machine
        self._streams = streams
        self._max_states = max_states
        self.stats = stats
        # Guesses let the first automaton accept just when the goals are met; an equivalent one may not.
        self._dated: Machine = machine if origin is None else origin._dated
        self._determinised: Machine | None = None

    def _derive(self, machine: Machine, *, is_equivalent: bool) -> Automaton:
        return Automaton(
            machine, self._streams, self._max_states, self.stats, self if is_equivalent else None
        )

    def _trace(self, word: _Word | None) -> Trace | None:
        return None if word is None else Trace(self._streams, word)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the streams, which are the keys of each letter."""
        return self._streams.names

    @property
    def state_count(self) -> int:
        """The number of states."""
        return self._machine.state_count()

    @property
    def edge_count(self) -> int:
        """The number of edges. A stream that no constraint mentions does not multiply them."""
        return self._machine.edge_count()

    def is_empty(self) -> bool:
        """Whether there is no solution."""
        return self.state_count == 0

    def is_deterministic(self) -> bool:
        """Whether no state has two edges with one letter."""
        return self._machine.is_deterministic()

    def _deterministic(self, run: Run | None = None) -> Machine:
        if self._determinised is None:
            machine = self._machine
            self._determinised = (
                machine if machine.is_deterministic() else finish(machine.determinise, self._max_states, run)
            )
        return self._determinised

    def deterministic(self) -> Automaton:
        """An automaton with the same solutions, in which no state has two edges with one letter."""
        return self._derive(self._deterministic(), is_equivalent=True)

    def minimal(self) -> Automaton:
        """The smallest deterministic automaton with the same solutions."""
        return self._minimal(Run())

    def _minimal(self, run: Run) -> Automaton:
        return self._derive(
            finish(self._deterministic(run).minimise, self._max_states, run), is_equivalent=True
        )

    def safety_closure(self) -> Automaton:
        """The automaton of the words that never make a solution impossible, even if they put a goal off for ever."""
        return self._derive(self._machine.safety_closure(), is_equivalent=False)

    def shortest(self) -> Trace | None:
        """A solution that meets its last goal soonest and then loops soonest, or None."""
        return self._trace(finish(self._dated.witness, self._max_states))

    def count_prefixes(self, length: int) -> int:
        """How many different words of this many letters begin a solution."""
        length, machine = count(length, "length", 0, 2**32 - 1), self._deterministic()
        return int.from_bytes(
            finish(lambda budget: machine.count_paths(budget, length), self._max_states), "little"
        )

    def random_run(self, steps: int, *, seed: int = 0) -> Trace | None:
        """A solution that takes `steps` random edges, and then the shortest way to its goals and into a loop."""
        steps, run = count(steps, "steps", 0, self._max_states), Run(seed=seed)
        return self._trace(
            finish(lambda budget: self._dated.random_word(budget, steps, run.seed), self._max_states, run)
        )

    def stepper(self) -> Stepper:
        """Builds a solution one letter at a time."""
        return Stepper(self._dated, self._streams)

    def accepts(self, prefix: Iterable[Any] | Trace, cycle: Iterable[Any] | None = None) -> bool:
        """Whether a trace is a solution. Without a cycle: whether some solution begins with the prefix."""
        if isinstance(prefix, Trace):
            return self.accepts(prefix.prefix, prefix.cycle)
        machine, states = self._machine, [] if self.is_empty() else [0]
        for letter in prefix:
            states = machine.advance(states, self._streams.encode(letter))
        if cycle is None:
            return bool(states)
        loop, seen = [self._streams.encode(letter) for letter in cycle], set()
        if not loop:
            raise ModelError("the cycle needs at least one letter")
        while tuple(states) not in seen:
            seen.add(tuple(states))
            for values in loop:
                states = machine.advance(states, values)
        return bool(states) and all(map(machine.is_accepting, states))

    def counterexample(self, other: Automaton) -> Trace | None:
        """A solution of this automaton that `other` lacks, or None. Streams are matched by name."""
        if not isinstance(other, Automaton):
            raise ModelError(f"an automaton can be compared only with another, not with {other!r}")
        for name in sorted({*self.names} ^ {*other.names})[:1]:
            raise ModelError(f"only one of the automata has the stream {name}")
        theirs = other._deterministic()
        return self._trace(finish(lambda budget: self._dated.word_outside(budget, theirs), self._max_states))

    def is_subset(self, other: Automaton) -> bool:
        """Whether each solution is one of `other` too."""
        return self.counterexample(other) is None

    def is_equivalent(self, other: Automaton) -> bool:
        """Whether both have the same solutions. If not, `counterexample` gives a trace in one direction at least."""
        return self.is_subset(other) and other.is_subset(self)

    def controller(self, inputs: Any) -> Controller | None:
        """A strategy that keeps every constraint and meets every goal whatever the inputs do; None if there is none.

        At each time the inputs take any values in their ranges, and the controller then sets the other streams.
        """
        return self._controller(inputs, Run())

    def _controller(self, inputs: Any, run: Run) -> Controller | None:
        places = sorted(set(flatten(self._streams.places(inputs))))
        sizes = [(place, sum(hi - lo + 1 for lo, hi in self._streams.ranges[place])) for place in places]
        machine = self._deterministic(run)
        strategy = finish(lambda budget: machine.strategy(budget, sizes), self._max_states, run)
        if strategy is None:
            return None
        return Controller(
            self._derive(finish(strategy.minimise, self._max_states, run), is_equivalent=False), places
        )

    def to_hoa(self) -> str:
        """The Hanoi Omega-Automata format. Bit k of `x - lo` is the proposition `x.k`, or `x` if there is one bit."""
        return _export.hoa(self._machine, self._streams)

    def to_dot(self) -> str:
        """The format of Graphviz."""
        return _export.dot(self._machine, self._streams)

    def to_dict(self) -> dict[str, Any]:
        """Plain data with the keys `streams`, `states`, `start`, `accepting` and `edges`."""
        return _export.plain(self._machine, self._streams)

    def to_networkx(self) -> nx.MultiDiGraph[int]:
        """States have the attribute `accepting`, and edges the attribute `letter`."""
        return _export.graph(self._machine, self._streams)

    def _draw(self, ax: Axes) -> None:
        pictures.draw_automaton(ax, self._machine, self._streams)

    def _texts(self) -> Mapping[str, Callable[[], str]]:
        return {".hoa": self.to_hoa, ".dot": self.to_dot}

    def __repr__(self) -> str:
        return (
            f"<Automaton with {self.state_count} states, {self.edge_count} edges, {len(self.names)} streams>"
        )


class Controller:
    """A winning strategy, as a Mealy machine. It heads for the goals by the way that is shortest in the worst case.

    Attributes:
        automaton: All that it can do: one edge for each state and value of the inputs.
        inputs: The names of the inputs.
        state: The present state of `automaton`.
    """

    __module__ = "secateur.streams"

    def __init__(self, automaton: Automaton, places: list[int]) -> None:
        self.automaton = automaton
        self.inputs = tuple(automaton.names[place] for place in places)
        self.state = 0
        self._places = places

    def step(self, inputs: Any = ()) -> Letter:
        """Answers the present inputs, given as a dict by stream or name, with the whole letter."""
        streams = self.automaton._streams
        given = streams.assignments(inputs)
        if sorted(given) != self._places:
            raise ModelError(f"a step needs values for just the inputs: {', '.join(self.inputs)}")
        answer = self.automaton._machine.answer(self.state, list(given.items()))
        if answer is None:
            place = next(place for place, value in given.items() if not streams.is_within(place, value))
            raise ModelError(f"{streams.names[place]} = {given[place]} is outside its range")
        self.state = answer[1]
        return streams.decode(answer[0])

    def reset(self) -> None:
        """Goes back to time 0."""
        self.state = 0

    def __repr__(self) -> str:
        return (
            f"<Controller with {self.automaton.state_count} states for the inputs {', '.join(self.inputs)}>"
        )
