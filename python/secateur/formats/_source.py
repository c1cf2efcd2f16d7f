"""The one place where an input file becomes text."""

from __future__ import annotations

import codecs
import os
from typing import Any, NamedTuple

from secateur._errors import FormatError, LimitError

MAX_FILE_BYTES = 2**30

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ARCHIVES = (b"\x1f\x8b", b"PK\x03\x04", b"BZh9", b"\xfd7zXZ")


class Source(NamedTuple):
    """A file's name and its text, whose lines end in a plain newline."""

    name: str
    text: str

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Source:
        name = os.fsdecode(path)
        too_large = LimitError(f"{name}: a file may hold at most {MAX_FILE_BYTES:,} bytes")
        try:
            with open(name, "rb") as file:
                size = os.fstat(file.fileno()).st_size
                if size > MAX_FILE_BYTES:
                    raise too_large
                chunks = [file.read(size + 1)]
                # A pipe reports no size.
                while chunk := file.read(2**20):
                    chunks.append(chunk)
                    if len(chunks) * 2**20 > MAX_FILE_BYTES:
                        raise too_large
        except (OSError, ValueError) as error:
            raise FormatError(name, None, (getattr(error, "strerror", None) or str(error)).lower()) from None
        return cls.decode(name, b"".join(chunks))

    @classmethod
    def decode(cls, name: str, data: bytes) -> Source:
        if data.startswith(_ARCHIVES):
            raise FormatError(name, None, "the file is compressed; unpack it first")
        text = _decode(name, data)
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        source = cls(name, text.lstrip("\ufeff").removesuffix("\x1a"))
        if "\0" in source.text:
            raise source.error(source.line_at(source.text.index("\0")), "this is not a text file")
        if not source.text or source.text.isspace():
            raise source.error(1, "the file is empty")
        return source

    def error(self, line: int | None, cause: str) -> FormatError:
        return FormatError(self.name, line, cause)

    def line_at(self, offset: int) -> int:
        return self.text.count("\n", 0, offset) + 1

    def json(self) -> Any:
        import json

        try:
            return json.loads(self.text)
        except json.JSONDecodeError as error:
            raise self.error(error.lineno, f"this is not valid JSON: {error.msg}") from None
        except RecursionError:
            raise self.error(None, "the JSON is nested too deeply") from None
        except ValueError:
            raise self.error(None, "a number in the JSON is too long") from None


def _decode(name: str, data: bytes) -> str:
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if encoding is None:
        # Without a mark, UTF-16 shows by the zero in every other byte of ASCII text.
        even, odd = data[0:200:2], data[1:200:2]
        if odd.count(0) > len(odd) // 2 > even.count(0):
            encoding = "utf-16-le"
        elif even.count(0) > len(even) // 2 > odd.count(0):
            encoding = "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise FormatError(name, line, f"the {encoding.upper()} text is damaged or cut short") from None
    # The syntax of every format is ASCII, so the choice of a legacy code page touches only comments and labels.
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError:
        return data.decode("latin-1")
