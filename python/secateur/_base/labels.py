"""Data with labels, as pandas has it. Nothing here imports pandas."""

from __future__ import annotations

from typing import Any


def is_labelled(value: object) -> bool:
    return hasattr(value, "reindex") and hasattr(value, "axes")


def _is_reordered(labels: Any, order: Any) -> bool:
    is_alike = len(labels) == len(order) and labels.is_unique and order.is_unique
    return bool(is_alike and not labels.equals(order) and labels.isin(order).all())


def aligned(*values: Any) -> tuple[Any, ...]:
    """Puts each axis into the order of the first one that has the same labels. Anything else stays as it is."""
    orders: list[Any] = []
    arranged = []
    for value in values:
        for axis, labels in enumerate(value.axes if is_labelled(value) else ()):
            order = next((order for order in orders if _is_reordered(labels, order)), None)
            if order is None:
                orders.append(labels)
            else:
                value = value.reindex(**{("index", "columns")[axis]: order})
        arranged.append(value)
    return tuple(arranged)
