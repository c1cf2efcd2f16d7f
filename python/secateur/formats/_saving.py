"""`Model.save`."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from secateur._base.errors import FormatError, ModelError
from secateur._base.files import extension_of, write_whole
from secateur._base.run import interruptible
from secateur._core import linear

if TYPE_CHECKING:
    from secateur._modelling.model import Model


def _linear(format: str, model: Model) -> bytes:
    return interruptible(partial(linear.write, format, model._graph, getattr(model, "_origin", None)))


_WRITERS: dict[str, Callable[[Model], bytes]] = {
    ".lp": partial(_linear, "lp"),
    ".mps": partial(_linear, "mps"),
}


def save(model: Model, path: str | os.PathLike[str]) -> None:
    name = os.fsdecode(path)
    is_packed = extension_of(name) == ".gz"
    extension = extension_of(os.path.splitext(name)[0] if is_packed else name)
    if extension not in _WRITERS:
        raise FormatError(name, None, f"a model can be written only as {', '.join(_WRITERS)}, also with .gz")
    try:
        data = _WRITERS[extension](model)
    except ModelError as error:
        raise ModelError(f"the model cannot be written as {extension}: {error}") from None
    write_whole(name, _gzipped(data) if is_packed else data)


def _gzipped(data: bytes) -> bytes:
    """In pieces, so that Ctrl-C is seen."""
    import zlib

    packer, piece = zlib.compressobj(wbits=16 + zlib.MAX_WBITS), 2**20
    pieces = [packer.compress(data[start : start + piece]) for start in range(0, len(data), piece)]
    return b"".join([*pieces, packer.flush()])
