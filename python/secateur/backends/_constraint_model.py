"""Turns a problem of python-constraint into a model."""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Callable, Hashable, Mapping, Sequence
from fractions import Fraction
from threading import Event
from typing import Any, NamedTuple

import constraint as library

import secateur as sc
from secateur._core.model import predicate

# Up to this many combinations of values, a constraint is tried on each and becomes a table.
_LARGEST_TABLE = 20_000
_LARGEST_INTEGER = 2**40
# python-constraint rounds a sum of floats to ten decimals. Up to this size, that gives the exact decimal sum.
_LARGEST_FLOAT_SUM = 10**5

_RELATIONS = {"Exact": operator.eq, "Min": operator.ge, "Max": operator.le}
_ARITHMETIC = {
    getattr(library, name): (kind, relation, is_variable)
    for kind in ("Sum", "Prod")
    for relation in _RELATIONS
    for is_variable in (False, True)
    if hasattr(library, name := f"{'Variable' * is_variable}{relation}{kind}Constraint")
}


class _Variable(NamedTuple):
    """Each value has an integer code, which `expr` takes."""

    expr: sc.Expr
    values: dict[int, Any]
    has_shared_codes: bool
    """Whether equal values have equal codes, across all variables."""
    is_own_code: bool


class _Failed(Event):
    def __init__(self, failures: list[BaseException]) -> None:
        self._failures = failures

    def is_set(self) -> bool:
        return bool(self._failures)


def _is_small_integer(value: object) -> bool:
    return type(value) is int and abs(value) <= _LARGEST_INTEGER


class Encoding:
    def __init__(
        self, domains: Mapping[Hashable, Sequence[Any]], constraints: Sequence[tuple[Any, Sequence[Hashable]]]
    ) -> None:
        self.model = sc.Model()
        # What interrupted a callback, such as Ctrl-C.
        self.failures: list[BaseException] = []
        self.has_failed = _Failed(self.failures)
        self._domains = domains
        # Constraints that raised for some values. Those values pass, and raise again only if they are in a solution.
        self._doubtful: dict[int, tuple[Any, Sequence[Hashable]]] = {}
        integers = {value for domain in domains.values() for value in domain if _is_small_integer(value)}
        self._codes: dict[Any, int] = {value: value for value in integers}
        self._unused_codes = itertools.count(max(integers, default=0) + 1)
        self._variables = {name: self._declare(domain) for name, domain in domains.items()}
        self._decoders = [variable.values for variable in self._variables.values()]
        self._needs_decoding = not all(variable.is_own_code for variable in self._variables.values())
        for rule, scope in constraints:
            native = self._built_in(rule, scope)
            self.model._graph.add((self._by_calling(rule, scope) if native is None else native,))

    def decode(self, codes: list[int]) -> dict[Any, Any]:
        values = map(operator.getitem, self._decoders, codes) if self._needs_decoding else codes
        solution = dict(zip(self._variables, values, strict=False))
        for rule, scope in list(self._doubtful.values()):
            rule(scope, self._domains, solution)
        return solution

    def _declare(self, domain: Sequence[Any]) -> _Variable:
        try:
            for value in domain:
                if value not in self._codes:
                    self._codes[value] = next(self._unused_codes)
            values = {self._codes[value]: value for value in domain}
        except TypeError:
            values = {}
        # Values that cannot be hashed, or that repeat, go by their positions.
        is_shared = len(values) == len(domain)
        values = values if is_shared else dict(enumerate(domain))
        is_own_code = is_shared and all(map(_is_small_integer, domain))
        return _Variable(self.model.int_var(list(values)), values, is_shared, is_own_code)

    def _built_in(self, rule: Any, scope: Sequence[Hashable]) -> Any:
        """None unless there is a propagator. A subclass may mean something else, so it never gets one."""
        kind, variables = type(rule), [self._variables[name] for name in scope]
        if kind in (library.AllDifferentConstraint, library.AllEqualConstraint):
            if not all(variable.has_shared_codes for variable in variables):
                return None
            items = [variable.expr for variable in variables]
            return sc.all_different(items) if kind is library.AllDifferentConstraint else sc.all_equal(items)
        if kind in (library.SomeInSetConstraint, library.SomeNotInSetConstraint):
            is_wanted = kind is library.SomeInSetConstraint
            found = sc.sum(
                sc.member(
                    each.expr,
                    [code for code, value in each.values.items() if (value in rule._set) == is_wanted],
                )
                for each in variables
            )
            return found == rule._n if rule._exact else found >= rule._n
        if kind not in _ARITHMETIC:
            return None
        operation, relation, has_target = _ARITHMETIC[kind]
        if has_target:
            names = rule.sum_vars if operation == "Sum" else rule.product_vars
            if not {rule.target_var, *names} <= set(scope):
                return None
            variables, target, bound = (
                [self._variables[name] for name in names],
                self._variables[rule.target_var],
                0,
            )
        else:
            target, bound = None, getattr(rule, f"_{relation}{operation}".lower())
        if operation == "Prod":
            return self._product(variables, _RELATIONS[relation], target, bound)
        terms = list(zip(rule._multipliers or itertools.repeat(1), variables, strict=False))
        return self._sum([*terms, (-1, target)] if target else terms, _RELATIONS[relation], bound)

    def _product(
        self,
        factors: list[_Variable],
        relation: Callable[[Any, Any], Any],
        target: _Variable | None,
        bound: Any,
    ) -> Any:
        if (
            not all(each.is_own_code for each in [*factors, *filter(None, [target])])
            or type(bound) is not int
        ):
            return None
        if max(math.prod(max(1, *map(abs, each.values)) for each in factors), abs(bound)) > 2**59:
            return None
        return relation(math.prod(each.expr for each in factors), target.expr if target else bound)

    def _sum(
        self, terms: list[tuple[Any, _Variable]], relation: Callable[[Any, Any], Any], bound: Any
    ) -> Any:
        """Decimal fractions are scaled to integers."""
        numbers = [bound, *(number for factor, each in terms for number in (factor, *each.values.values()))]
        if not all(
            type(number) is int or (type(number) is float and math.isfinite(number)) for number in numbers
        ):
            return None
        size = abs(bound) + sum(abs(factor) * max(map(abs, each.values.values())) for factor, each in terms)
        if float not in map(type, numbers) and all(each.is_own_code for _, each in terms):
            fits = max(size, *map(abs, numbers)) < 2**59
            return relation(sc.sum(factor * each.expr for factor, each in terms), bound) if fits else None
        if size * len(terms) > _LARGEST_FLOAT_SUM:
            return None
        exact = [
            {code: Fraction(str(factor)) * Fraction(str(value)) for code, value in each.values.items()}
            for factor, each in terms
        ]
        limit = Fraction(str(bound))
        scale = math.lcm(limit.denominator, *(part.denominator for parts in exact for part in parts.values()))
        if 10**10 % scale:
            return None
        total = []
        for (_, each), parts in zip(terms, exact, strict=True):
            rows = [(code, int(part * scale)) for code, part in parts.items()]
            total.append(self.model.int_var([scaled for _, scaled in rows]))
            self.model.add(sc.table([each.expr, total[-1]], rows))
        return relation(sc.sum(total), int(limit * scale))

    def _by_calling(self, rule: Any, scope: Sequence[Hashable]) -> Any:
        names = list(dict.fromkeys(scope))
        variables = [self._variables[name] for name in names]
        items, holds = [variable.expr for variable in variables], self._test(rule, scope, names)
        if math.prod(len(variable.values) for variable in variables) <= _LARGEST_TABLE:
            rows = itertools.product(*(variable.values for variable in variables))
            verdicts = map(holds, itertools.product(*(variable.values.values() for variable in variables)))
            return _tabulated(variables, dict(zip(rows, verdicts, strict=True)))
        decoders = [variable.values for variable in variables]

        def call_back(codes: list[int]) -> bool:
            return holds(tuple(map(operator.getitem, decoders, codes)))

        # The user's own classes, and functions that ask for it, can also refuse a part of an assignment.
        judges_parts = not getattr(rule, "_assigned", type(rule).__module__.startswith("constraint."))
        sizes = range(1, len(items) + 1) if judges_parts else [len(items)]
        return [predicate(items[:size], call_back, self.failures) for size in sizes]

    def _test(
        self, rule: Any, scope: Sequence[Hashable], names: list[Hashable]
    ) -> Callable[[tuple[Any, ...]], bool]:
        """The rule as a function of the values of the first names."""
        # The closure must not hold the model, which holds the closure where the collector cannot see it.
        domains, doubtful = self._domains, self._doubtful
        is_plain = type(rule) is library.FunctionConstraint and rule._assigned and len(names) == len(scope)

        def holds(values: tuple[Any, ...]) -> bool:
            try:
                return bool(
                    rule._func(*values)
                    if is_plain
                    else rule(scope, domains, dict(zip(names, values, strict=False)))
                )
            except Exception:
                doubtful[id(holds)] = (rule, scope)
                return True

        return holds


def _tabulated(variables: list[_Variable], verdicts: dict[tuple[int, ...], bool]) -> Any:
    items = [variable.expr for variable in variables]
    allowed = [row for row, holds in verdicts.items() if holds]
    forbidden = [row for row, holds in verdicts.items() if not holds]
    if len(items) == 2:
        # Many relations on two variables only forbid a few differences, which is far cheaper to enforce.
        differences = {first - second for first, second in forbidden}
        if len(differences) <= 4 and not any(first - second in differences for first, second in allowed):
            return [items[0] != items[1] + difference for difference in sorted(differences)]
    return sc.table(items, allowed) if forbidden else []
