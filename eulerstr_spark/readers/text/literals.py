"""The Python literals that NetworkX writes without quotes: ``(0, 1) (1, 1) {'weight': 3}``.

The patterns suit both Python's regular expressions and Arrow's.
"""

import re

import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.readers.text.cells import SPACES

TUPLE = r"\((?:[^()\n]|\((?:[^()\n]|\([^()\n]*\))*\))*\)"
_DICT = r"\{(?:'[^\n]*)?\}"


def has_literals(head: bytes, delimiter: str) -> bool:
    """Test whether one of the first lines has a tuple for an endpoint, or ends in a dict."""
    gap, bare = _gap_and_bare_cell(delimiter)
    pair = rf"(?=\([^\n]*?,){TUPLE}"
    ends = rf"{pair}{gap}[^\n]|{bare}{gap}{pair}(?:{gap}|\n)"
    line = rf'(?m)^[ \t]*+(?![#%"])(?:{ends}|[^"{{\n]*{gap}{_DICT}[ \t]*\n)'
    start = head[: 1 << 14]
    return (b"(" in start or b"{" in start) and bool(re.search(line.encode(), start))


def quote_literals(lines: pa.Array, delimiter: str) -> pa.Array:
    """Put the lines' literals in quotes, so that each is one cell. A quote there is just text."""
    gap, bare = _gap_and_bare_cell(delimiter)
    lines = pc.replace_substring(lines, '"', '""')
    for pattern, quoted in (
        (rf"^([^{{]*{gap})({_DICT})[ \t]*\n", '\\1"\\2"\n'),
        (rf"^((?:{TUPLE}|{bare}){gap})({TUPLE})({gap}|\n)", r'\1"\2"\3'),
        (rf"^({TUPLE})({gap})", r'"\1"\2'),
    ):
        lines = pc.replace_substring_regex(lines, pattern, quoted)
    return lines


def _gap_and_bare_cell(delimiter: str) -> tuple[str, str]:
    sign = r" \t" if delimiter == SPACES else rf"\x{ord(delimiter):02x}"
    return f"[{sign}]", rf"[^({sign}\n][^{sign}\n]*"
