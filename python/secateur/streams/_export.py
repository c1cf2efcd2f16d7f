"""Automata in other tools' formats. A stream that no constraint mentions is left out of the edges' letters."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING, Any

from secateur._base.errors import ModelError
from secateur._base.outcome import printable
from secateur._core.streams import Machine
from secateur.streams._names import Letter, Streams

if TYPE_CHECKING:
    import networkx as nx


def edges(machine: Machine, streams: Streams) -> Iterator[tuple[int, Letter, int]]:
    bound = [(place, streams.names[place]) for place, is_free in enumerate(machine.is_free()) if not is_free]
    for state in range(machine.state_count()):
        for values, target in machine.edges(state):
            yield state, {name: values[place] for place, name in bound}, target


def arrows(machine: Machine, streams: Streams) -> dict[tuple[int, int], list[Letter]]:
    """The letters between each pair of states."""
    letters: dict[tuple[int, int], list[Letter]] = {}
    for source, letter, target in edges(machine, streams):
        letters.setdefault((source, target), []).append(letter)
    return letters


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def hoa(machine: Machine, streams: Streams) -> str:
    propositions: list[str] = []
    bits = []
    for place, name in enumerate(streams.names):
        lo, hi = streams.bounds(place)
        width = (hi - lo).bit_length()
        bits.append(range(len(propositions), len(propositions) + width))
        shown = printable(name)
        propositions += [shown] if width == 1 else [f"{shown}.{bit}" for bit in range(width)]
    if len(set(propositions)) < len(propositions):
        raise ModelError("a stream has the name that HOA gives to a bit of another; rename it")

    @cache
    def condition(place: int, value: int) -> str:
        lo, hi = streams.bounds(place)
        if not is_free[place]:
            return "&".join(f"{'' if value - lo >> k & 1 else '!'}{bit}" for k, bit in enumerate(bits[place]))
        at_most = ""
        for k, bit in enumerate(bits[place]):
            if hi - lo >> k & 1:
                at_most = at_most and f"(!{bit}|{at_most})"
            else:
                at_most = f"!{bit}&{at_most}" if at_most else f"!{bit}"
        return at_most

    is_free, count = machine.is_free(), machine.state_count()
    lines = [
        "HOA: v1",
        f"States: {max(count, 1)}",
        "Start: 0",
        " ".join([f"AP: {len(propositions)}", *map(_quoted, propositions)]),
        "acc-name: Buchi",
        "Acceptance: 1 Inf(0)",
        "properties: trans-labels explicit-labels state-acc weak"
        + " deterministic" * machine.is_deterministic(),
        "--BODY--",
    ]
    for state in range(max(count, 1)):
        lines.append(f"State: {state}" + " {0}" * machine.is_accepting(state))
        for values, target in machine.edges(state) if count else []:
            lines.append(
                f"[{'&'.join(filter(None, map(condition, range(len(values)), values))) or 't'}] {target}"
            )
    return "\n".join([*lines, "--END--", ""])


def label(letters: list[Letter], limit: int) -> str:
    """A line for each letter, up to a limit."""
    lines = [
        ", ".join(f"{printable(name)}={value}" for name, value in letter.items()) or "any"
        for letter in letters[:limit]
    ]
    return "\n".join(lines + [f"and {len(letters) - limit} more"] * (len(letters) > limit))


def dot(machine: Machine, streams: Streams) -> str:
    lines = ["digraph automaton {", "  rankdir=LR;"]
    if machine.state_count():
        lines += ["  start [shape=point];", "  start -> 0;"]
    for state in range(machine.state_count()):
        lines.append(f"  {state} [shape={'doublecircle' if machine.is_accepting(state) else 'circle'}];")
    for (source, target), letters in arrows(machine, streams).items():
        text = _quoted(label(letters, len(letters)).replace("&", "&amp;")).replace("\n", "\\n")
        lines.append(f"  {source} -> {target} [label={text}];")
    return "\n".join([*lines, "}", ""])


def plain(machine: Machine, streams: Streams) -> dict[str, Any]:
    count = machine.state_count()
    return {
        "streams": {name: list(streams.bounds(place)) for place, name in enumerate(streams.names)},
        "states": count,
        "start": 0 if count else None,
        "accepting": [state for state in range(count) if machine.is_accepting(state)],
        "edges": [{"source": s, "letter": letter, "target": t} for s, letter, t in edges(machine, streams)],
    }


def graph(machine: Machine, streams: Streams) -> nx.MultiDiGraph[int]:
    import networkx as nx

    result: nx.MultiDiGraph[int] = nx.MultiDiGraph()
    result.add_nodes_from(
        (state, {"accepting": machine.is_accepting(state)}) for state in range(machine.state_count())
    )
    for source, letter, target in edges(machine, streams):
        result.add_edge(source, target, letter=letter)
    return result
