"""Input text: the one place where bytes are read and decoded."""

import codecs
import re
import sys
from typing import BinaryIO, NamedTuple

from popac.ir.common.diagnostics import Place, input_error, limit_error
from popac.ir.common.foreign import foreign_format, format_by_extension, unreadable
from popac.ir.common.limits import MAX_IR_BYTES, MAX_SOURCE_BYTES

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_VERSION_LINE = re.compile(r"(?:\s|#[^\n]*\n)*+popac[^\S\n]+([a-z]+)\b")
STDIN = "<stdin>"


class Source(NamedTuple):
    """A named text whose lines end in `\\n`."""

    name: str
    text: str
    foreign: str = ""  # its format, if it is a model of another tool

    def kind(self) -> str:
        """The format of another tool, or the IR that the version line names, or else `program`."""
        if self.foreign:
            return self.foreign
        match = _VERSION_LINE.match(self.text)
        return match[1] if match else "program"

    def place(self, line: int) -> Place:
        """The whole of one line, without its indentation."""
        text = self.text.split("\n", line)[line - 1]
        return Place(self.name, line, len(text) - len(text.lstrip()) + 1, len(text.strip()), text)


def from_text(name: str, text: str) -> Source:
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\u00a0", " ")
    # Marks left inside by concatenation, and an end-of-file character from DOS, carry no meaning.
    return Source(name, text.replace("\ufeff", "").rstrip("\x1a"))


def with_format(source: Source) -> Source:
    """A source that may be a model, with its format if that is another tool's."""
    if source.kind() != "program":
        return source
    return source._replace(foreign=foreign_format(source.name, source.text))


def embedded(text: str, quote: Place) -> Source:
    """Text from a string in another file, padded to stand after its opening `quote`, so that places in it are true."""
    return Source(quote.file, "\n" * (quote.line - 1) + " " * quote.column + text)


def read_source(path: str, place: Place | None = None) -> Source:
    """Read a file, or standard input for `-`. `place` is where it was asked for."""
    try:
        if path == "-":
            if sys.stdin is None:
                raise input_error("standard input is closed")
            return _read(STDIN, sys.stdin.buffer)
        with open(path, "rb") as stream:
            return _read(path, stream)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or str(error)
        raise input_error(f"cannot read {path}: {reason.lower()}", place) from None


def _read(name: str, stream: BinaryIO) -> Source:
    data = stream.read(MAX_SOURCE_BYTES + 1)
    source = _decode(name, data)
    if len(data) <= MAX_SOURCE_BYTES:
        return source
    if source.kind() == "program":
        raise limit_error(f"{name} is larger than {MAX_SOURCE_BYTES >> 20} MiB, the limit for a program")
    chunks = [data]
    while chunk := stream.read(MAX_SOURCE_BYTES):
        chunks.append(chunk)
        if len(chunks) * MAX_SOURCE_BYTES > MAX_IR_BYTES:
            raise limit_error(f"{name} is larger than {MAX_IR_BYTES >> 20} MiB, the limit for an IR file")
    return _decode(name, b"".join(chunks))


def _decode(name: str, data: bytes) -> Source:
    marked = [encoding for mark, encoding in _MARKS if data.startswith(mark)]
    encoding = marked[0] if marked else _unmarked_utf16(data)
    try:
        text = data.decode(encoding, "replace") if encoding else data.decode("utf-8")
    except UnicodeDecodeError:
        # Bytes past ASCII are at home only in comments and names, so the choice of code page changes no answer.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    if "\0" in text:
        if (binary_format := format_by_extension(name)) in ("umb", "compressed"):
            raise unreadable(name, binary_format)
        raise input_error(f"{name} is a binary file, not text")
    return with_format(from_text(name, text))


def _unmarked_utf16(data: bytes) -> str | None:
    """The kind of UTF-16 that the bytes look like, if any. Mostly ASCII text has a zero in every other byte."""
    even, odd = data[0:256:2], data[1:256:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) * 4 > len(zeros) * 3 and letters.count(0) * 8 < len(letters):
            return encoding
    return None
