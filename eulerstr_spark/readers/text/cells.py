"""Split one record into cells in Python, for detection and for records that Arrow misreads.

NetworkX writes Python's literals without quotes: ``(0, 1) (1, 1) {'weight': 3}``. The patterns for
those suit both Python's regular expressions and Arrow's.
"""

import re
from functools import cache

import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.errors import InputError

SPACES = " "  # as a delimiter: any run of spaces and tabs
SPREADSHEET_ERROR = r"#(?:N/A|DIV/0!|NAME\?|NULL!|NUM!|REF!|VALUE!)"  # a value, never a comment
DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "pipe", ",": "comma", SPACES: "space"}
_SPELLINGS = {name: sign for sign, name in DELIMITERS.items()} | {
    r"\t": "\t",
    "spaces": SPACES,
    "whitespace": SPACES,
}

_OPEN_TO_END = re.compile(rb'[ \t]*+"(?:[^"]++|"")*+\Z')

TUPLE = r"\((?:[^()\n]|\((?:[^()\n]|\([^()\n]*\))*\))*\)"
_DICT = r"\{(?:'[^\n]*)?\}"


class UnclosedQuote(Exception):
    def __init__(self, runs_to_end: bool) -> None:
        self.runs_to_end = runs_to_end
        """No closing quote was found, so more text may still bring one."""


def parse_delimiter(given: str) -> str:
    delimiter = _SPELLINGS.get(given.lower(), given)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
        names = ", ".join(DELIMITERS.values())
        raise InputError(f"--delimiter must be one ASCII character or one of {names}: {given!r}")
    return delimiter


def split_record(data: bytes, start: int, delimiter: str) -> tuple[list[str], int]:
    """Return the cells of the record at ``start``, and where the next begins.

    ``data`` must end in a line feed.
    """
    cell_pattern, cells = _cell_pattern(delimiter), []
    while match := cell_pattern.match(data, start):
        if (value := match["doubled"] or match["spanning"]) is not None:
            value = value.replace(b'""', b'"')
        elif (value := match["escaped"]) is not None:
            value = re.sub(rb'\\([\\"])', rb"\1", value)
        cells.append((value or match["bare"] or b"").decode().strip(" \t"))
        start = match.end()
        if data[start - 1] == ord("\n"):
            return cells, start
    raise UnclosedQuote(runs_to_end=bool(_OPEN_TO_END.match(data, start)))


@cache
def _cell_pattern(delimiter: str) -> re.Pattern[bytes]:
    stop = r" \t" if delimiter == SPACES else rf"\x{ord(delimiter):02x}"
    pad = "[ ]*+" if delimiter == "\t" else r"[ \t]*+"
    end = rf"(?:{pad}\n|[ \t]++)" if delimiter == SPACES else rf"{pad}[\n{stop}]"
    forms = [
        r'"(?P<doubled>(?:[^"\n]++|"")*+)"',
        r'"(?P<escaped>(?:[^"\\\n]++|\\.)*+)"',  # as Spark writes a quote: \"
        r'"(?P<spanning>(?:[^"]++|"")*+)"',
        rf'(?P<bare>(?:"[^"\n{stop}]*+")?(?!")[^\n{stop}]*+)',  # also: "Old" Road
    ]
    return re.compile(f"{pad}(?:{'|'.join(forms)}){end}".encode())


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
