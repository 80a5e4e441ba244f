"""The one place where a file's bytes become text: unpacked, in UTF-8, with LF line ends.

The first bytes give the compression and the encoding. What is not valid UTF-8 is taken for cp1252.
"""

from __future__ import annotations

import codecs
import lzma
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, cast

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.memory import require_memory
from eulerstr_spark.readers.text.rows import Notes
from eulerstr_spark.runtime.storage import Location

CHUNK_BYTES = 4 << 20
START_BYTES = 16 << 10
HEAD_BYTES = 256 << 10
MAX_LINE_BYTES = 64 << 20
MAX_RATIO, ALWAYS_ALLOWED_BYTES = 200, 256 << 20
MOST_DOWNLOADED_BYTES = 32 << 20  # One request fetches a smaller file sooner than several.

_BAD_COMPRESSION = (OSError, EOFError, lzma.LZMAError, pa.ArrowInvalid)
_TAR = re.compile(rb".{257}ustar[ \x00]", re.DOTALL)

_COMPRESSIONS = {
    "gzip": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
    "xz": rb"\xfd7zXZ\x00",
}
_MARKED_ENCODINGS = {
    "utf-32": rb"\xff\xfe\x00\x00|\x00\x00\xfe\xff",
    "utf-16": rb"\xff\xfe|\xfe\xff",
    "utf-16-le": rb"([^\x00]\x00){3}",
    "utf-16-be": rb"(\x00[^\x00]){3}",
}
_XML_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"'](?!(?i:utf))([\w.-]+)")

_AS_CP1252 = "eulerstr-cp1252"


class Block(NamedTuple):
    data: bytes
    first_line: int
    line_feeds: int


class TextFile:
    """A local file, read as text any number of times. ``label`` is its name in messages."""

    is_slice = is_streamed = False
    first_line = 1

    def __init__(
        self,
        path: Path,
        label: str,
        encoding: str | None,
        notes: Notes,
        memory_limit: int | None = None,
    ) -> None:
        self.path, self.label, self.notes, self.memory_limit = path, label, notes, memory_limit
        self.suffix = _suffix(label)
        self.given_encoding = encoding
        self._container: TextFile | None = None

    def derived(self, path: Path, name: str, encoding: str | None = None) -> TextFile:
        """Wrap a temporary file that was taken out of this one, and keep this one alive."""
        label = f"{self.label} ({name})"
        inner = TextFile(
            path, label, encoding or self.given_encoding, self.notes, self.memory_limit
        )
        inner.suffix, inner._container = _suffix(name), self
        return inner

    @property
    def is_temporary(self) -> bool:
        return self._container is not None

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.label}, line {line}: {cause}")

    @cached_property
    def magic(self) -> bytes:
        """Read the first bytes, decompressed but not decoded. ``chunks`` reports any damage."""
        try:
            with self.open() as stream:
                return stream.read(512)
        except _BAD_COMPRESSION:
            if not self.compression:
                raise
            return b""

    @property
    def is_zip(self) -> bool:
        return self.magic.startswith((b"PK\x03\x04", b"PK\x05\x06"))

    @property
    def is_archive(self) -> bool:
        return self.is_zip or bool(_TAR.match(self.magic))

    @property
    def is_utf8(self) -> bool:
        return self._encoding == "utf-8"

    @property
    def can_be_sliced(self) -> bool:
        return self.is_utf8 and not (self.compression or self.is_temporary)

    @cached_property
    def start(self) -> bytes:
        """Read the first text that is not blank, however long its line is."""
        return next(filter(None, (chunk.data.lstrip() for chunk in self.chunks(START_BYTES))), b"")

    def whole(self, bytes_per_byte: int) -> str:
        """Read all the text, if memory holds this multiple of its size."""
        chunks, size = [], 0
        for chunk in self.chunks():
            chunks.append(chunk.data)
            size += len(chunk.data)
            self.require_memory(size * bytes_per_byte)
        return b"".join(chunks).rstrip(b"\x1a").decode()

    def require_memory(self, needed: int) -> None:
        remedy = "save it as CSV or Parquet, which are streamed"
        require_memory(needed, self.memory_limit, f"loading {self.label} whole", remedy)

    @cached_property
    def head(self) -> Block:
        """Read the first whole lines, for detection."""
        lines, size = [b""], 0
        for block in self.blocks(HEAD_BYTES):
            if size > MAX_LINE_BYTES:
                cause = f"no row within the limit of {MAX_LINE_BYTES >> 20} MiB"
                raise self.error(block.first_line, cause)
            lines.append(block.data)
            size += len(block.data)
            if size >= HEAD_BYTES // 2 and re.search(rb"(?m)^[ \t]*+(?!c )[^#%\s]", block.data):
                break
        data = b"".join(lines)
        return Block(data, 1, data.count(b"\n"))

    @property
    def is_all_head(self) -> bool:
        return len(self.head.data) < HEAD_BYTES // 2

    def blocks(self, size: int | None = None, from_line: int = 1) -> Iterator[Block]:
        """Stream whole lines, each ending in a line feed."""
        for block in self._whole_lines(size):
            skip = from_line - block.first_line
            if skip <= 0:
                yield block
            elif skip < block.line_feeds:
                yield Block(block.data.split(b"\n", skip)[-1], from_line, block.line_feeds - skip)

    def _whole_lines(self, size: int | None) -> Iterator[Block]:
        unfinished, line = bytearray(), self.first_line
        for data, line, line_feeds in self.all_chunks(size):  # Repeated rows may pack to nothing.
            if len(unfinished) + (data.find(b"\n") if line_feeds else len(data)) > MAX_LINE_BYTES:
                raise self.error(line, f"longer than the limit of {MAX_LINE_BYTES >> 20} MiB")
            cut = data.rfind(b"\n") + 1
            if cut:
                yield Block(b"".join([unfinished, memoryview(data)[:cut]]), line, line_feeds)
                unfinished.clear()
            unfinished += data[cut:]
            line += line_feeds
        if last := unfinished.rstrip(b"\x1a"):  # DOS programs end a file with Ctrl-Z
            yield Block(bytes(last) + b"\n", line, 1)

    def chunks(self, size: int | None = None) -> Iterator[Block]:
        """Stream the text in chunks that need not end with a line, up to the limit of expansion."""
        unpacked = 0
        for chunk in self.all_chunks(size):
            self.require_usual_expansion(unpacked := unpacked + len(chunk.data))
            yield chunk

    def require_usual_expansion(self, unpacked: int) -> None:
        if unpacked > ALWAYS_ALLOWED_BYTES and unpacked > MAX_RATIO * self.stored_bytes:
            cause = f"it expands beyond the limit of {MAX_RATIO} times its size"
            raise InputError(f"{self.label}: {cause}: unpack it yourself")

    @cached_property
    def stored_bytes(self) -> int:
        return self.path.stat().st_size

    def all_chunks(self, size: int | None = None) -> Iterator[Block]:
        """Stream the chunks with no limit, for a caller that sets its own."""
        line, after_return = self.first_line, False
        try:
            for data in self._decoded(size or CHUNK_BYTES):
                if after_return:
                    data = data.removeprefix(b"\n")
                after_return = data.endswith(b"\r")
                if b"\r" in data:
                    data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
                if (nul := data.find(b"\0")) >= 0:
                    cause = "a NUL byte: the file is damaged, is not text, or needs --encoding"
                    raise self.error(line + data.count(b"\n", 0, nul), cause)
                line_feeds = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
                yield Block(data, line, line_feeds)
                line += line_feeds
        except UnicodeError as error:
            if isinstance(error, UnicodeDecodeError):
                line += error.object[: error.start].count(b"\n")
            cause = f"not valid {self._encoding} text; --encoding names the right encoding"
            raise self.error(line, cause) from error
        except _BAD_COMPRESSION as error:
            if not self.compression:
                raise
            cause = f"the {self.compression} archive is truncated or damaged ({error})"
            raise InputError(f"{self.label}, at or after line {line}: {cause}") from error

    def _decoded(self, size: int) -> Iterator[bytes]:
        decoder = codecs.getincrementaldecoder(self._encoding)()
        with self.open() as stream:
            while True:
                data = stream.read(size)
                if self.is_utf8 and data.isascii() and not decoder.getstate()[0]:
                    text = data
                else:
                    # Files that were concatenated have byte-order marks inside, too.
                    text = self._decode(decoder, data).replace("\ufeff", "").encode()
                if text:
                    yield text
                if not data:
                    return

    def _decode(self, decoder: codecs.IncrementalDecoder, data: bytes) -> str:
        try:
            return decoder.decode(data, final=not data)
        except UnicodeDecodeError:
            if self.given_encoding or self._encoding != "utf-8":
                raise
        self.notes.add(
            "encoding",
            f"{self.label} is not valid UTF-8: assumed the Windows code page cp1252 "
            "(--encoding names another, such as cp1251 or gbk).",
        )
        decoder.errors = _AS_CP1252
        return decoder.decode(data, final=not data)

    @cached_property
    def _encoding(self) -> str:
        name = self.given_encoding or _marked_encoding(self.magic) or "utf-8"
        try:
            "".encode(name)  # unlike codecs.lookup, this refuses codecs that are not for text
        except (LookupError, ValueError) as error:
            raise InputError(f"{self.label}: unknown encoding {name!r}") from error
        return codecs.lookup(name).name

    @cached_property
    def compression(self) -> str | None:
        with self.open_stored() as file:
            return _first_match(_COMPRESSIONS, file.read(16))

    def open(self) -> BinaryIO:
        """Open a stream of the decompressed bytes."""
        if self.compression == "xz":
            return cast(BinaryIO, lzma.LZMAFile(self.path))
        file = self.open_stored()
        return pa.CompressedInputStream(file, self.compression) if self.compression else file

    def open_stored(self) -> BinaryIO:
        """Open the bytes as they are stored."""
        return self.path.open("rb")

    def open_for_arrow(self) -> pa.NativeFile | BinaryIO:
        return self.open_stored() if self.is_streamed else pa.OSFile(str(self.path))


class _StreamedFile(TextFile):
    """A large file behind a scheme. It is downloaded only for a reader that asks for its path."""

    is_streamed = True

    def __init__(self, location: Location, held: ExitStack, *others: Any) -> None:
        super().__init__(Path(), *others)
        del self.path
        self._location, self._held = location.listed_as(location.known_stat()), held
        self.stored_bytes = self._location.data_bytes()

    @cached_property
    def path(self) -> Path:  # type: ignore[override]
        return self._held.enter_context(self._location.reading())

    def open_stored(self) -> BinaryIO:
        return super().open_stored() if "path" in vars(self) else self._location.open()


@contextmanager
def opened_as_text(
    location: Location,
    label: str,
    encoding: str | None,
    notes: Notes,
    memory_limit: int | None = None,
) -> Iterator[TextFile]:
    with unreadable_as_input_error(label), ExitStack() as held:
        given = label, encoding, notes, memory_limit
        is_remote = not location.is_mounted and location.is_seekable
        if is_remote and location.data_bytes() > MOST_DOWNLOADED_BYTES:
            yield _StreamedFile(location, held, *given)
        else:
            yield TextFile(held.enter_context(location.reading()), *given)


@contextmanager
def unreadable_as_input_error(label: str) -> Iterator[None]:
    """Report a missing or forbidden file as bad input. A retry may get past other errors."""
    try:
        yield
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"{label}: cannot be read: {error.strerror or error}") from error


def _suffix(name: str) -> str:
    return re.sub(r"\.(gz|bz2|zst|xz)$", "", name.lower()).rpartition(".")[2]


def _marked_encoding(start: bytes) -> str | None:
    declared = _XML_ENCODING.match(start)
    return _first_match(_MARKED_ENCODINGS, start) or (declared[1].decode() if declared else None)


def _first_match(patterns: dict[str, bytes], start: bytes) -> str | None:
    return next((name for name, pattern in patterns.items() if re.match(pattern, start)), None)


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """Decode one byte that is not UTF-8. The five that cp1252 lacks stay distinct, as Latin-1."""
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error(_AS_CP1252, _as_cp1252)
