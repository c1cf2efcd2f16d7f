"""The user's own data inside a search: arrays and tables that symbolic positions can index."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from secateur._base.errors import ModelError
from secateur._base.labels import aligned, is_labelled
from secateur._core.model import Expr, lift
from secateur._core.search import are_disjunctions
from secateur._modelling.array import Array as ModelArray
from secateur._modelling.array import check_size
from secateur._modelling.tasks import Task, TaskArray
from secateur.search._plan import Nodes, Numbers, Register
from secateur.search._symbols import Number, NumberLike, Symbolic, Variable, number
from secateur.search._tracing import parameter_names, trace

Items: TypeAlias = "Rows | Iterable[Any] | Expr | int"
_TASK_FIELDS = ("start", "duration", "end", "present")


def position_in(register: Register, count: float, text: str) -> Number:
    position = Number({"Register": register}, text)
    position._below = count
    return position


def flat_index(shape: Sequence[int], indices: Sequence[Any]) -> Number:
    """The position in row-major order. A later index out of range must not land in another row."""
    if len(indices) != len(shape):
        raise ModelError(
            f"an array of the shape {tuple(shape)} needs {len(shape)} indices, not {len(indices)}"
        )
    flat: Any = None
    for extent, given in zip(shape, indices, strict=True):
        index = given if isinstance(given, Symbolic | Expr) else range(extent)[operator.index(given)]
        combined = number(index) if flat is None else flat * extent + index
        if flat is not None and isinstance(index, Number) and index._below > extent:
            parts = ((index >= 0) & (index < extent), combined, number(-1))
            combined = Number({"IfThenElse": [part._data for part in parts]}, combined._text)
        flat = combined
    return number(0 if flat is None else flat)


class Rows:
    """What a loop can run over."""

    def __len__(self) -> int:
        raise NotImplementedError

    def _row(self, position: Number, name: str) -> Any:
        raise NotImplementedError

    def _open_columns(self) -> list[Nodes]:
        """A row is open while one of these is."""
        raise NotImplementedError

    def min(self, value: Any = None, *, where: Any = None, default: NumberLike = math.inf) -> Number:
        """The least `value(row)` of the rows that pass `where`, or the default if none does."""
        return self._aggregate("Min", value, where, default)

    def max(self, value: Any = None, *, where: Any = None, default: NumberLike = -math.inf) -> Number:
        """The greatest `value(row)` of the rows that pass `where`, or the default if none does."""
        return self._aggregate("Max", value, where, default)

    def sum(self, value: Any = None, *, where: Any = None) -> Number:
        """The total of `value(row)` over the rows that pass `where`."""
        return self._aggregate("Sum", value, where, 0)

    def _aggregate(self, name: str, value: Any, where: Any, default: NumberLike) -> Number:
        register, (row_name,) = Register(), parameter_names(value or where, ("row",))
        row = self._row(position_in(register, len(self), f"{row_name}.index"), row_name)
        test = number(True if where is None else trace(where, "where", row))
        term = number(row if value is None else trace(value, name.lower(), row))
        parts = (test._data, term._data, number(default)._data)
        data = {"op": name, "register": register, "count": len(self), "parts": parts}
        return Number(
            {"Aggregate": data}, f"{name.lower()}({term}{'' if where is None else f' where {test}'})"
        )


class Positions(Rows):
    def __init__(self, count: int) -> None:
        self._count = count

    def __len__(self) -> int:
        return self._count

    def _row(self, position: Number, name: str) -> Number:
        position._text = name
        return position

    def _open_columns(self) -> list[Nodes]:
        return []

    def __repr__(self) -> str:
        return f"range({self._count})"


class Array(Rows):
    """Numbers or variables that symbolic positions can index. See `S.array`."""

    def __init__(self, values: Any, name: str = "array") -> None:
        self._name = name
        _refuse_timeline(values)
        if is_labelled(values):
            values = np.asarray(aligned(values)[0])
        if not isinstance(values, ModelArray | np.ndarray | Expr | Sequence):
            values = list(values.values() if isinstance(values, Mapping) else values)
        plain = _plain_numbers(values)
        self._store: Numbers | Nodes
        if plain is None:
            graph, (ids,) = lift(values)
            if ids.size and graph.kind(ids.ravel()) == "real":
                raise ModelError("the search works on integer variables, but one of these is real")
            is_settled = ids.size > 0 and are_disjunctions(graph, ids.ravel())
            self._store = Nodes(graph, ids.ravel().tolist(), "disjunctions" if is_settled else "variables")
            self._values: Any = ModelArray(graph, ids)
        else:
            self._store, self._values = Numbers(plain), plain
        self.shape: tuple[int, ...] = self._values.shape

    def __len__(self) -> int:
        """The number of all members, whatever the shape."""
        return math.prod(self.shape)

    def __getitem__(self, key: Any) -> Any:
        indices = key if isinstance(key, tuple) else (key,)
        return self._row(flat_index(self.shape, indices), f"{self._name}[{', '.join(map(str, indices))}]")

    def tolist(self) -> list[Any]:
        """All members, in row-major order."""
        return list(self._values.ravel().tolist())

    def _row(self, position: Number, name: str) -> Any:
        if isinstance(self._store, Nodes):
            member = Member(self._store, position, name)
            member.index = position
            return member
        return Number({"Lookup": {"array": self._store, "index": position._data}}, name)

    def _open_columns(self) -> list[Nodes]:
        return [self._store] if isinstance(self._store, Nodes) else []

    def __repr__(self) -> str:
        return f"{len(self)} {self._store.table if isinstance(self._store, Nodes) else 'numbers'}"


class Member(Variable):
    """A variable of an array, which knows its position."""

    index: Number


def _refuse_timeline(items: Any) -> None:
    first = items[0] if isinstance(items, list | tuple) and items else items
    if hasattr(type(first), "_needs_step"):
        raise ModelError(
            f"{first} is a timeline, whose steps exist only as the search goes. Branch on it with "
            f"model.forward(rules={{{first}: ...}}), and write a neighbourhood with model.keep(h, steps=k)"
        )


def _plain_numbers(values: Any) -> np.ndarray[Any, Any] | None:
    probe = values
    while isinstance(probe, list | tuple) and probe:
        probe = probe[0]
    if isinstance(probe, ModelArray | Expr):
        return None
    try:
        plain = np.asarray(values)
    except (TypeError, ValueError):
        return None
    if plain.dtype.kind not in "biuf":
        return None
    if plain.dtype.kind == "f" and np.isnan(plain).any():
        raise ModelError("an array of the search holds NaN")
    fits = plain.dtype.kind != "f" and (plain.size == 0 or plain.max() < 2**63)
    return plain.astype(np.int64 if fits else np.float64)


class Row:
    """One row of a table. Its attributes are the columns, and `index`."""

    def __init__(self, fields: dict[str, Any], name: str) -> None:
        self.__dict__.update(fields)
        self._name = name

    def __getattr__(self, name: str) -> Any:
        columns = ", ".join(key for key in self.__dict__ if not key.startswith("_"))
        raise AttributeError(f"the table has no column {name}; it has {columns}")

    def __repr__(self) -> str:
        return self._name


class Table(Rows):
    """Rows of variables and numbers. See `S.table`."""

    def __init__(self, columns: dict[str, Any], origins: np.ndarray[Any, Any] | None = None) -> None:
        self._columns = dict(zip(columns, map(array, aligned(*columns.values())), strict=True))
        lengths = {name: len(column) for name, column in self._columns.items()}
        if len(set(lengths.values())) != 1 or "index" in columns:
            raise ModelError(
                f"a table needs columns of one length, none of them named index, but has {lengths}"
            )
        self._origins = None if origins is None else Array(origins)

    def __len__(self) -> int:
        return len(next(iter(self._columns.values())))

    def __getitem__(self, position: NumberLike) -> Any:
        return self._row(flat_index((len(self),), (position,)), f"row[{position}]")

    def sorted(self, column: str, *, reverse: bool = False) -> Table:
        """The table in the order of a column of numbers. `row.index` stays the original position."""
        if column not in self._columns or self._columns[column]._open_columns():
            raise ModelError(f"the table has no column of numbers named {column!r}")
        keys = self._columns[column]._values.ravel()
        order = np.argsort(-keys if reverse else keys, kind="stable")
        columns = {name: each._values.ravel()[order] for name, each in self._columns.items()}
        return Table(columns, order if self._origins is None else self._origins._values[order])

    def _row(self, position: Number, name: str) -> Any:
        fields = {key: column._row(position, f"{name}.{key}") for key, column in self._columns.items()}
        index = position if self._origins is None else self._origins._row(position, f"{name}.index")
        index._below = min(index._below, len(self)) if self._origins is not None else index._below
        return Row({**fields, "index": index}, name)

    def _open_columns(self) -> list[Nodes]:
        return [nodes for column in self._columns.values() for nodes in column._open_columns()]

    def __repr__(self) -> str:
        return f"{len(self)} rows of {', '.join(self._columns)}"


def array(values: Any, *, name: str = "array") -> Array:
    """Numbers or variables of any shape, which symbolic positions can then index."""
    return values if isinstance(values, Array) else Array(values, name)


def table(**columns: Any) -> Table:
    """Rows of variables and numbers, from columns of one length. A row is open while one of its variables is."""
    return Table(columns)


def rows_of(items: Items) -> Rows:
    if isinstance(items, Rows):
        return items
    _refuse_timeline(items)
    if isinstance(items, int | np.integer):
        items = range(items)
    if isinstance(items, range):
        check_size([(items.stop - items.start) // items.step])
    if isinstance(items, range) and items.start == 0 and items.step == 1:
        return Positions(len(items))
    if isinstance(items, TaskArray):
        return Table({field: getattr(items, field) for field in _TASK_FIELDS})
    if not isinstance(items, ModelArray | np.ndarray | Expr):
        if not isinstance(items, Iterable):
            raise ModelError(f"a loop of the search needs variables, a table or a range, not {items!r}")
        items = list(items.values() if isinstance(items, Mapping) else items)
        if items and isinstance(items[0], Task):
            return Table({field: [getattr(task, field) for task in items] for field in _TASK_FIELDS})
    return Array(items)


def loop_data(
    rows: Rows, register: Register, row: Any, key: Callable[..., Any] | None, where: Any
) -> tuple[Any, str]:
    """The solver's form of some rows with their filter and keys, and the text of those two."""
    test = None if where is None else number(trace(where, "where", row))
    keys = keys_of(key, row)
    columns = rows._open_columns()
    data = {
        "register": register,
        "count": len(rows),
        "filter": None if test is None else test._data,
        "keys": [each._data for each in keys],
        **{
            name: [nodes for nodes in columns if nodes.table == name]
            for name in ("variables", "disjunctions")
        },
    }
    return data, ("" if test is None else f" where {test}") + (
        f" by {', '.join(map(str, keys))}" if keys else ""
    )


def keys_of(key: Callable[..., Any] | None, argument: Any) -> list[Number]:
    keys = () if key is None else trace(key, "key", argument)
    return [number(each) for each in (keys if isinstance(keys, tuple | list) else (keys,))]
