"""Pictures of results, which users reach through `result.plot()` and `result.save()`."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from typing import TYPE_CHECKING

from secateur._base.outcome import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__: list[str] = []

_INCHES = (9, 5.5)
_LONGEST_LABEL = 48


def require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise ModuleNotFoundError("pictures need Matplotlib: pip install 'secateur[plot]'", name="matplotlib")


def new_axes() -> Axes:
    require_matplotlib()
    from matplotlib import pyplot

    return pyplot.figure(figsize=_INCHES, layout="constrained").add_subplot()


def render(draw: Callable[[Axes], None], format: str) -> bytes:
    """A picture as PNG or SVG, made without a window."""
    require_matplotlib()
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with (
        rc_context({"svg.hashsalt": "secateur", "svg.fonttype": "none", "text.usetex": False}),
        warnings.catch_warnings(),
    ):
        if format == "svg":
            # Its labels stay text, for which the viewer finds a font.
            warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = Figure(figsize=_INCHES, layout="constrained")
        draw(figure.add_subplot())
        picture = io.BytesIO()
        figure.savefig(picture, format=format, dpi=130, metadata={"Date": None} if format == "svg" else None)
    return picture.getvalue()


def plain_text(label: object) -> str:
    """A user's label, short enough to draw and escaped so that Matplotlib does not read it as mathematics."""
    text = printable(label)
    return (text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 3] + "...").replace("$", r"\$")
