"""Turns CPMpy's expression trees into Secateur's."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np
from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.core import BoolVal, Expression
from cpmpy.expressions.globalconstraints import DirectConstraint
from cpmpy.expressions.variables import _NumVarImpl

import secateur as sc


def _numbers(items: Any) -> sc.Array:
    """Out of range, an element of Booleans would be false, but in CPMpy it is undefined."""
    array = sc.array(items)
    return array + 0 if array._graph.kind(array._ids.ravel()) == "bool" else array


def _on_tasks(
    resource: Callable[[list[sc.Task]], sc.Expr],
    times: Sequence[Sequence[Any]],
    present: Sequence[Any] | None = None,
) -> sc.Expr:
    """`times` holds the starts, the durations and perhaps the ends."""
    starts, durations = (sc.array(each).ravel() for each in times[:2])
    ends, flags = starts + durations, sc.array([True] * len(starts) if present is None else present).ravel()
    tasks = [sc.Task(*fields, None) for fields in zip(starts, durations, ends, flags, strict=True)]
    return sc.all(resource(tasks), [flags.implies(ends == given) for given in times[2:]])


def _cumulative(*arguments: Any, present: Sequence[Any] | None = None) -> sc.Expr:
    *times, demands, capacity = arguments
    return _on_tasks(lambda tasks: sc.cumulative(tasks, demands, capacity), times, present)


def _short_table(items: Sequence[Any], rows: Any) -> sc.Expr:
    return sc.table(items, [[None if isinstance(cell, str) else cell for cell in row] for row in rows])


def _defined(items: Sequence[Any]) -> sc.Expr:
    return sc.sum(items) * 0 == 0


_OPERATORS: dict[str, Callable[..., Any]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<=": operator.le,
    "<": operator.lt,
    ">=": operator.ge,
    ">": operator.gt,
    "and": sc.all,
    "or": sc.any,
    "->": lambda premise, conclusion: sc.all(premise).implies(conclusion),
    "not": lambda condition: ~sc.all(condition),
    "sum": sc.sum,
    "wsum": lambda weights, terms: sc.sum(map(operator.mul, weights, terms)),
    "sub": operator.sub,
    "-": operator.neg,
}

GLOBALS: dict[str, Callable[..., Any]] = {
    "min": sc.min,
    "max": sc.max,
    "abs": abs,
    "mul": operator.mul,
    "div": sc.trunc_div,
    "mod": sc.trunc_mod,
    "pow": operator.pow,
    "element": lambda items, index: sc.element(_numbers(items), index),
    "nd_element": lambda items, *indices: sc.element(_numbers(items), *indices),
    "count": sc.count,
    "among": lambda items, values: sc.sum(sc.count(items, value) for value in set(values)),
    "nvalue": lambda *items: sc.n_values(items),
    "nvalue_except": lambda items, value: sc.n_values([*items, value]) - 1,
    "alldifferent": lambda *items: sc.all_different(items),
    "alldifferent_except_0": lambda items, exempt: sc.all_different(items, exempt=exempt),
    "alldifferent_except_n": lambda items, exempt: sc.all_different(items, exempt=exempt),
    "allequal": lambda *items: sc.all_equal(items),
    "allequal_except_n": lambda items, exempt: sc.n_values([*items, *exempt]) <= len(set(exempt)) + 1,
    "circuit": lambda *successors: sc.circuit(successors),
    "inverse": sc.inverse,
    "table": sc.table,
    "short_table": _short_table,
    "negative_table": lambda items, rows: ~sc.table(items, rows) & _defined(items),
    "regular": sc.regular,
    "mdd": sc.regular,
    "ite": sc.if_then_else,
    "indomain": sc.member,
    "xor": lambda *items: reduce(operator.xor, items, sc.any()),
    "gcc": lambda items, values, counts, closed: sc.global_cardinality(items, values, counts, closed=closed),
    "increasing": lambda *items: sc.increasing(items),
    "decreasing": lambda *items: sc.increasing(items[::-1]),
    "strictly_increasing": lambda *items: sc.increasing(items, strict=True),
    "strictly_decreasing": lambda *items: sc.increasing(items[::-1], strict=True),
    "lex_less": sc.lex_less,
    "lex_lesseq": sc.lex_less_equal,
    "lex_chain_less": lambda *rows: sc.all(sc.lex_less(*pair) for pair in pairwise(rows)),
    "lex_chain_lesseq": lambda *rows: sc.all(sc.lex_less_equal(*pair) for pair in pairwise(rows)),
    "cumulative": _cumulative,
    "cumulative_optional": lambda *arguments: _cumulative(*arguments[:-1], present=arguments[-1]),
    "no_overlap": lambda *times: _on_tasks(sc.no_overlap, times),
    "no_overlap_optional": lambda *arguments: _on_tasks(sc.no_overlap, arguments[:-1], arguments[-1]),
}


class Translator:
    """Translates a shared subexpression once."""

    def __init__(self, solver: Any) -> None:
        self._solver = solver
        # Each entry keeps its expression alive, so that its id is not reused.
        self._known: dict[int, tuple[Expression, Any]] = {}

    def term(self, item: Any) -> Any:
        if isinstance(item, _NumVarImpl):
            return self._solver.solver_var(item)
        if isinstance(item, np.ndarray) and item.dtype != object:
            return np.asarray(item)
        if isinstance(item, np.ndarray):
            return self.term(item.tolist())
        if isinstance(item, list | tuple):
            return [self.term(each) for each in item]
        if isinstance(item, BoolVal):
            return bool(item.value())
        if not isinstance(item, Expression):
            return item.item() if isinstance(item, np.generic) else item
        if id(item) not in self._known:
            self._known[id(item)] = (item, self._compound(item))
        return self._known[id(item)][1]

    def _compound(self, expr: Any) -> Any:
        if isinstance(expr, DirectConstraint):
            return expr.callSolver(self._solver, sc)
        build = _OPERATORS.get(expr.name) or GLOBALS.get(expr.name)
        if build is None:
            raise NotSupportedError(f"Secateur does not know the expression {expr.name!r}")
        arguments = self.term(expr.args)
        if expr.name == "gcc":
            arguments.append(expr.closed)
        elif expr.name == "mdd":
            arcs = [(node, *arc) for node, leaving in expr.mapping.items() for arc in leaving.items()]
            arguments += [arcs, expr.root_node, [expr.sink_node]]
        return build(*arguments)
