"""The objects, the initial state and the goal of a problem."""

from __future__ import annotations

from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from secateur._base.errors import FormatError
from secateur.formats._pddl._domains import Domain
from secateur.formats._pddl._syntax import Form, conjuncts, definition, number, typed
from secateur.formats._source import Source

_SECTIONS = (":domain", ":requirements", ":objects", ":init", ":goal", ":metric", ":length")


class Fact(NamedTuple):
    arguments: tuple[str, ...]
    line: int
    value: Decimal | None = None


class State:
    """Facts by predicate. A reader takes those that it understands, and then refuses the rest."""

    def __init__(self, facts: Facts, line: int) -> None:
        self.line = line
        self._owner = facts
        self._facts: dict[str, list[Fact]] = {}

    def add(self, form: Any, *, has_numbers: bool) -> None:
        atom, value = form, None
        if has_numbers and isinstance(form, Form) and form.head == "=" and len(form) == 3:
            atom, value = form[1], number(form[2])
            if value is None:
                raise self._owner.error(form.line, f"{str(form[2])[:40]} is not a number")
        if not isinstance(atom, Form) or not atom or not all(isinstance(word, str) for word in atom):
            line = form.line if isinstance(form, Form) else self.line
            raise self._owner.error(
                line, f"only plain facts such as (on a b) are supported here, not {str(form)[:80]}"
            )
        self._facts.setdefault(atom.head, []).append(Fact(tuple(atom[1:]), atom.line, value))

    def take(self, predicate: str, *types: str, is_number: bool = False) -> Iterator[Fact]:
        """Each fact once. A type may be several, joined by `|`."""
        values: dict[tuple[str, ...], Decimal | None] = {}
        for fact in self._facts.pop(predicate, []):
            text = f"({' '.join([predicate, *fact.arguments[:8]])})"
            if len(fact.arguments) != len(types) or is_number != (fact.value is not None):
                shape = f"({' '.join([predicate, *map(str.upper, types)])})"
                raise self._owner.error(
                    fact.line, f"expected {f'(= {shape} NUMBER)' if is_number else shape}, but found {text}"
                )
            for name, kinds in zip(fact.arguments, types, strict=True):
                if not any(name in self._owner.objects[kind] for kind in kinds.split("|")):
                    raise self._owner.error(
                        fact.line, f"in {text}, {name} is not a declared {kinds.replace('|', ' or ')}"
                    )
            if fact.arguments not in values:
                values[fact.arguments] = fact.value
                yield fact
            elif values[fact.arguments] != fact.value:
                raise self._owner.error(fact.line, f"{text} has two values")

    def single(self, facts: Iterator[Fact], what: str) -> dict[str, Fact]:
        """By their first argument, which may not come twice."""
        found: dict[str, Fact] = {}
        for fact in facts:
            if found.setdefault(fact.arguments[0], fact) is not fact:
                raise self._owner.error(fact.line, f"{fact.arguments[0]} has more than one {what}")
        return found

    def rest(self) -> Iterator[tuple[str, int]]:
        return ((predicate, facts[0].line) for predicate, facts in self._facts.items())


class Facts:
    def __init__(self, source: Source, domain: Domain) -> None:
        self._source, self._domain = source, domain
        sections: dict[str, Form] = {}
        for section in definition(source, "problem")[1]:
            if section.head not in _SECTIONS:
                raise source.error(section.line, f"a problem with {section.head} is not supported")
            if sections.setdefault(section.head, section) is not section:
                raise source.error(section.line, f"the problem has a second {section.head}")
        for head in (":init", ":goal"):
            if head not in sections:
                raise source.error(
                    max((each.line for each in sections.values()), default=1), f"the problem has no {head}"
                )
        metric = sections.get(":metric")
        if metric is not None and metric[1:] not in (
            ["minimize", ["total-time"]],
            ["minimize", "total-time"],
        ):
            raise source.error(
                metric.line, f"the only supported metric is (minimize (total-time)), not {metric}"
            )
        self.objects = self._sort_objects(sections.get(":objects", Form()))
        self.initial, self.goal = State(self, sections[":init"].line), State(self, sections[":goal"].line)
        for form in sections[":init"][1:]:
            self.initial.add(form, has_numbers=True)
        for form in (each for part in sections[":goal"][1:] for each in conjuncts(part)):
            self.goal.add(form, has_numbers=False)

    def _sort_objects(self, section: Form) -> dict[str, dict[str, None]]:
        """By type of the model, in the order of the file."""
        domain, declared = self._domain, dict[str, str]()
        for name, kind in domain.constants + typed(self._source, section[1:], section.line):
            if declared.setdefault(name, kind) != kind:
                raise self.error(section.line, f"{name} is declared both as {declared[name]} and as {kind}")
        roles: dict[str, list[str]] = {}
        for kind in set(declared.values()):
            if kind not in {"object", *domain.parents, *domain.parents.values()}:
                raise self.error(section.line, f"the domain has no type {kind}")
            lineage = {"object"}
            ancestor = kind
            while ancestor not in lineage:
                lineage.add(ancestor)
                ancestor = domain.parents.get(ancestor, "object")
            roles[kind] = [role for role, name in domain.types.items() if name in lineage]
            if len(roles[kind]) > 1:
                raise self.error(section.line, f"a {kind} would be both a {' and a '.join(roles[kind])}")
        return {
            role: {name: None for name, kind in declared.items() if role in roles[kind]}
            for role in domain.types
        }

    def error(self, line: int, cause: str) -> FormatError:
        return self._source.error(line, cause)

    def refuse_the_rest(self, goals: str) -> None:
        for predicate, line in self.initial.rest():
            if predicate not in self._domain.predicates:
                raise self.error(line, f"the domain has no predicate or function {predicate}")
        for predicate, line in self.goal.rest():
            raise self.error(
                line, f"a goal with {predicate} is not supported; {self._domain.kind} takes {goals}"
            )
