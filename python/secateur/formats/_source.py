"""The one place where an input file becomes text."""

from __future__ import annotations

import codecs
import os
import re
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import IO, Any, NamedTuple, TypeVar

from secateur._base.errors import FormatError, LimitError, ModelError
from secateur._base.run import interruptible
from secateur._core.watch import Watch

T = TypeVar("T")

MAX_FILE_BYTES = 2**30
MAX_JSON_NESTING = 100

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The closing quote is optional, or each escaped quote of a string that never ends would be tried as a start.
_STRING = r'("[^"\\]*(?:\\.[^"\\]*)*"?)'
_STRING_OR_HARD_SPACE = re.compile(rf"{_STRING}|\xa0")
# A bracket, or a string with the colon that makes it a key.
_JSON_STRUCTURE = re.compile(rf"[][{{}}]|{_STRING}(\s*:)?")
_ARCHIVES = (b"\x1f\x8b", b"PK\x03\x04", b"BZh9", b"\xfd7zXZ")


class Source(NamedTuple):
    """A file's name and its text, whose lines end in a plain newline."""

    name: str
    text: str

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Source:
        name = os.fsdecode(path)
        try:
            with open(name, "rb") as file:
                size = os.fstat(file.fileno()).st_size
                if size > MAX_FILE_BYTES:
                    raise _too_large(name)
                data = _rest_of(name, file, file.read(size + 1))
        except (OSError, ValueError) as error:
            raise FormatError(name, None, (getattr(error, "strerror", None) or str(error)).lower()) from None
        return cls.decode(name, data)

    @classmethod
    def decode(cls, name: str, data: bytes) -> Source:
        if data.startswith(_ARCHIVES):
            data = _unpacked(name, data)
        text, is_guessed = _decode(name, data)
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        text = text.lstrip("\ufeff").removesuffix("\x1a")
        if "\xa0" in text and text.lstrip().startswith(("{", "[")):
            # JSON that was copied from a web page. The other formats take any kind of space.
            text = _STRING_OR_HARD_SPACE.sub(lambda match: match[1] or " ", text)
        source = (_InLegacyCodePage if is_guessed else cls)(name, text)
        if "\0" in source.text:
            raise source.error(source.line_at(source.text.index("\0")), "this is not a text file")
        if not source.text or source.text.isspace():
            raise source.error(1, "the file is empty")
        return source

    def error(self, line: int | None, cause: str) -> FormatError:
        return FormatError(self.name, line, cause)

    def limit(self, line: int | None, cause: str) -> LimitError:
        return LimitError(str(self.error(line, cause)))

    def located(self, line: int | None, error: ModelError | LimitError) -> FormatError | LimitError:
        """An error of the model that the file describes, as one of the file."""
        return (self.limit if isinstance(error, LimitError) else self.error)(line, str(error))

    def parsed(self, parse: Callable[[str, Watch], T]) -> T:
        """What one of the core's parsers, whose errors have a `line`, makes of the text."""
        try:
            return interruptible(partial(parse, self.text))
        except (ModelError, LimitError) as error:
            raise self.located(getattr(error, "line", None), error) from None

    def check_labels(self, labels: Iterable[object]) -> None:
        """Warns if a label, which unlike a comment shows in the result, rests on the guess of a code page."""
        if not isinstance(self, _InLegacyCodePage):
            return
        label = next((each for each in labels if isinstance(each, str) and not each.isascii()), None)
        if label is not None:
            cause = f"the file is not UTF-8, so names such as {label!r} are read as Windows-1252"
            line = self.line_at(max(self.text.find(label), 0))
            warnings.warn(str(self.error(line, cause)), UnicodeWarning, stacklevel=4)

    def line_at(self, offset: int) -> int:
        return self.text.count("\n", 0, offset) + 1

    def json(self) -> Any:
        import json

        def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
            members = dict(pairs)
            if len(members) < len(pairs):
                line, key = self._repeated_key()
                raise self.error(line, f"the key {key} stands twice in one object")
            return members

        try:
            value = json.loads(self.text, object_pairs_hook=unique)
        except json.JSONDecodeError as error:
            cause = _json_fault(self.text, error.pos, error.msg)
            raise self.error(min(error.lineno, self.line_at(len(self.text.rstrip()))), cause) from None
        except FormatError:
            raise
        except RecursionError:
            self._check_nesting()
            raise
        except ValueError:
            digits = re.search(r"[0-9]{600}", self.text)
            raise self.limit(digits and self.line_at(digits.start()), "a number is too long") from None
        if _depth(value) > MAX_JSON_NESTING:
            self._check_nesting()
        return value

    def _check_nesting(self) -> None:
        depth = 0
        for token in _JSON_STRUCTURE.finditer(self.text):
            depth += (token[0] in ("[", "{")) - (token[0] in ("]", "}"))
            if depth > MAX_JSON_NESTING:
                cause = f"JSON may be nested at most {MAX_JSON_NESTING} deep"
                raise self.limit(self.line_at(token.start()), cause) from None

    def _repeated_key(self) -> tuple[int | None, str]:
        import json

        open_keys: list[set[str]] = []
        for token in _JSON_STRUCTURE.finditer(self.text):
            if token[0] == "{":
                open_keys.append(set())
            elif token[0] == "}":
                open_keys.pop()
            elif token[2]:
                if (key := json.loads(token[1])) in open_keys[-1]:
                    return self.line_at(token.start()), token[1][:40]
                open_keys[-1].add(key)
        return None, "of a member"


class _InLegacyCodePage(Source):
    __slots__ = ()


def _json_fault(text: str, offset: int, message: str) -> str:
    if offset >= len(text.rstrip()) or message.startswith("Unterminated"):
        return "the JSON is cut short"
    if text.startswith(("//", "/*", "#"), offset):
        return 'JSON has no comments; put the text under the key "comment"'
    if "trailing comma" in message or (text[offset] in "]}" and text[:offset].rstrip().endswith(",")):
        return "JSON allows no comma after the last item"
    return f"this is not valid JSON: {message.lower()}, at {text[offset : offset + 20]!r}"


def _depth(value: Any) -> int:
    depth, level = 0, [value]
    while level := [each for each in level if isinstance(each, list | dict)]:
        depth += 1
        level = [item for each in level for item in (each.values() if isinstance(each, dict) else each)]
    return depth


def _decode(name: str, data: bytes) -> tuple[str, bool]:
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if encoding is None:
        # Without a mark, UTF-16 shows by the zero in every other byte of ASCII text.
        even, odd = data[0:200:2], data[1:200:2]
        if odd.count(0) > len(odd) // 2 > even.count(0):
            encoding = "utf-16-le"
        elif even.count(0) > len(even) // 2 > odd.count(0):
            encoding = "utf-16-be"
    try:
        return data.decode(encoding or "utf-8"), False
    except UnicodeDecodeError as error:
        if encoding is not None:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise FormatError(name, line, f"the {encoding.upper()} text is damaged or cut short") from None
    # The syntax of every format is ASCII, so the choice of a legacy code page touches only comments and labels.
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode("cp1252"), True
    except UnicodeDecodeError:
        return data.decode("latin-1"), True


def _unpacked(name: str, data: bytes) -> bytes:
    import bz2
    import gzip
    import io
    import lzma
    import zipfile
    import zlib

    def only_member(packed: IO[bytes]) -> IO[bytes]:
        archive = zipfile.ZipFile(packed)
        members = [
            each
            for each in archive.infolist()
            if not (each.is_dir() or each.filename.startswith("__MACOSX/"))
        ]
        if len(members) != 1:
            raise FormatError(name, None, f"the archive holds {len(members)} files; unpack it first")
        return archive.open(members[0])

    openers: tuple[Any, ...] = (gzip.open, only_member, bz2.open, lzma.open)
    opener = next(each for mark, each in zip(_ARCHIVES, openers, strict=True) if data.startswith(mark))
    try:
        with opener(io.BytesIO(data)) as file:
            return _rest_of(name, file, b"")
    except (
        OSError,
        EOFError,
        RuntimeError,
        lzma.LZMAError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise FormatError(name, None, f"the file is compressed, and cannot be unpacked: {error}") from None


def _too_large(name: str) -> LimitError:
    return LimitError(f"{name}: a file may hold at most {MAX_FILE_BYTES:,} bytes")


def _rest_of(name: str, file: IO[bytes], start: bytes) -> bytes:
    """Neither a pipe nor an archive can be trusted to tell its size."""
    chunks = [start]
    while chunk := file.read(2**20):
        chunks.append(chunk)
        if len(chunks) * 2**20 > MAX_FILE_BYTES:
            raise _too_large(name)
    return b"".join(chunks)
