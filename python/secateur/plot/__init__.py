"""Pictures of results, which users reach through `result.plot()` and `result.save()`."""

from __future__ import annotations

import io
from collections.abc import Callable
from importlib.util import find_spec
from typing import TYPE_CHECKING

from secateur._errors import Error

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__: list[str] = []

_INCHES = (9, 5.5)


def require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise Error("pictures need Matplotlib: pip install 'secateur[plot]'")


def new_axes() -> Axes:
    require_matplotlib()
    from matplotlib import pyplot

    return pyplot.figure(figsize=_INCHES, layout="constrained").add_subplot()


def render(draw: Callable[[Axes], None], format: str) -> bytes:
    """A picture as PNG or SVG, made without a window."""
    require_matplotlib()
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context({"svg.hashsalt": "secateur"}):
        figure = Figure(figsize=_INCHES, layout="constrained")
        draw(figure.add_subplot())
        picture = io.BytesIO()
        figure.savefig(picture, format=format, dpi=130, metadata={"Date": None} if format == "svg" else None)
    return picture.getvalue()


def plain_text(label: object) -> str:
    """A user's label, escaped so that Matplotlib does not read it as mathematics."""
    return str(label).replace("$", r"\$")
