"""Detect compression and encoding from a file's first bytes, with cp1252 as the last resort."""

import codecs
import re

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


def compression_of(start: bytes) -> str | None:
    return _first_match(_COMPRESSIONS, start)


def marked_encoding(start: bytes) -> str | None:
    declared = _XML_ENCODING.match(start)
    return _first_match(_MARKED_ENCODINGS, start) or (declared[1].decode() if declared else None)


def _first_match(patterns: dict[str, bytes], start: bytes) -> str | None:
    return next((name for name, pattern in patterns.items() if re.match(pattern, start)), None)


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """Decode one byte that is not UTF-8. The five that cp1252 lacks stay distinct, as Latin-1."""
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


AS_CP1252 = "eulerstr-cp1252"
codecs.register_error(AS_CP1252, _as_cp1252)
