"""Records whose quoted fields run on from one split of delimited text into the next.

The number of quotes before a split tells whether it begins inside a field. Its first lines are then
the *overhang* of an earlier split, which reads them in its place. A stray quote makes that guess
wrong, but never the rows: a split that ends inside a field is still refused.
"""

from collections.abc import Sequence
from typing import Any, BinaryIO, NamedTuple

import numpy as np

MOST_OVERHANG_BYTES = 1 << 16  # The driver hears of so many from each split.
_CHUNK_BYTES = 4 << 20


class Overhang(NamedTuple):
    skipped: bytes = b""
    """The lines at a split's beginning that belong to an earlier one."""
    appended: bytes = b""
    """The lines of later splits that end its last record."""


def survey(split: BinaryIO) -> dict[str, Any]:
    """Count a split's quotes, and find the lines that would end a field in which it began."""
    head, chunk = split.read(MOST_OVERHANG_BYTES), split.read(_CHUNK_BYTES)
    codes = np.frombuffer(head, np.uint8)
    ends = np.flatnonzero((codes == ord("\n")) & (np.cumsum(codes == ord('"')) & 1 == 1))
    lines = head[: ends[0] + 1] if len(ends) else None if chunk else head
    quotes = head.count(b'"')
    while chunk:
        quotes, chunk = quotes + chunk.count(b'"'), split.read(_CHUNK_BYTES)
    text = None if lines is None else lines.decode("latin-1")  # Any bytes survive JSON so.
    return {"quotes": quotes, "lines": text, "closes": len(ends) > 0}


def find_overhangs(parts: Sequence[int], surveys: Sequence[dict[str, Any]]) -> dict[int, Overhang]:
    """Return the overhangs of those splits that have any, given each one's file and survey."""
    found: dict[int, Overhang] = {}
    owner = quotes = 0
    for number, (part, split) in enumerate(zip(parts, surveys, strict=True)):
        quotes *= part == parts[owner]
        is_inside = quotes % 2 == 1 and split["lines"] is not None
        if is_inside:
            lines = split["lines"].encode("latin-1")
            skipped, appended = found.get(owner, Overhang())
            found[owner], found[number] = Overhang(skipped, appended + lines), Overhang(lines)
        if split["closes"] or not is_inside:
            owner = number
        quotes += split["quotes"]
    return found
