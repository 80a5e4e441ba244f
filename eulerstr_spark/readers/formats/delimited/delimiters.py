"""The first records of delimited text: their delimiter, and a line that counts the edges."""

import re
from collections import Counter
from typing import NamedTuple

from eulerstr_spark.core.arrays import joined, split_lines
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.schema.names import named_endpoints
from eulerstr_spark.readers.text.cells import (
    DELIMITERS,
    SPACES,
    SPREADSHEET_ERROR,
    TUPLE,
    UnclosedQuote,
    has_literals,
    parse_delimiter,
    quote_literals,
    split_record,
)
from eulerstr_spark.readers.text.row_reader import squeeze
from eulerstr_spark.readers.text.rows import MAX_COLUMNS
from eulerstr_spark.readers.text.text_file import TextFile

SAMPLE_RECORDS = 200
MAX_TITLE_LINES = 30

NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_COMMENT = re.compile(rf"[ \t]*(?!{SPREADSHEET_ERROR})[#%]".encode())
_GEOMETRY = re.compile(rb"(?:SRID=\d+;)?(?:MULTI)?LINESTRING[ ZM]*\([-+\deE.,() ]*\)")


class Record(NamedTuple):
    line: int
    next_line: int
    cells: list[str]
    marked: bool
    """It starts with # or %, or with // above the first row, so it is probably a comment."""


def sample_records(head: bytes, delimiter: str) -> list[Record]:
    """Split the first records that are not blank. Damage is left for the full read to report."""
    if has_literals(head, delimiter):
        lines = split_lines(squeeze(head) if delimiter == SPACES else head)
        head = joined(quote_literals(lines, delimiter)).to_pybytes()
    records, start, line, unmarked = [], 0, 1, 0
    while start < len(head) and unmarked < SAMPLE_RECORDS:
        end = head.index(b"\n", start) + 1
        marked = bool(
            _COMMENT.match(head, start) or (not unmarked and head.startswith(b"// ", start))
        )
        try:
            if marked or head.count(delimiter.encode(), start, end) > 10 * MAX_COLUMNS:
                cells, _ = split_record(head[start : end - 1][: 1 << 18] + b"\n", 0, delimiter)
            else:
                cells, end = split_record(head, start, delimiter)
        except (UnclosedQuote, UnicodeDecodeError):
            cells = head[start : end - 1].decode().split(delimiter, MAX_COLUMNS)
        next_line = line + head.count(b"\n", start, end)
        if any(cells):
            records.append(Record(line, next_line, cells, marked))
            unmarked += not marked
        start, line = end, next_line
    return records


def usual_width(rows: list[list[str]]) -> int:
    """Return the commonest number of cells above 1, and among equals the one that comes first."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return widths.most_common(1)[0][0] if widths else 1


def detect_delimiter(head: bytes) -> str:
    if hint := re.match(rb'"?sep=([ -~\t])"?\n', head, re.IGNORECASE):  # as Excel reads it
        return parse_delimiter(hint[1].decode())
    if b"LINESTRING" in head:  # the commas and spaces of a geometry say nothing
        head = _GEOMETRY.sub(b"geometry", head)
    samples = {}
    for delimiter in DELIMITERS:
        if delimiter == SPACES or delimiter.encode() in head:
            records = sample_records(head, delimiter)
            rows = [record.cells for record in records if not record.marked]
            samples[delimiter] = rows or [record.cells for record in records]
    best = max(samples, key=lambda delimiter: _rank_delimiter(samples[delimiter], delimiter))
    return SPACES if best == "\t" and _is_loosely_spaced(samples["\t"], samples[SPACES]) else best


def _rank_delimiter(rows: list[list[str]], delimiter: str) -> tuple[bool, ...]:
    width = usual_width(rows)
    fitting = [row for row in rows if len(row) == width > 1]
    names_ends = any(
        len(row) >= width - 1 and named_endpoints(row) and _is_clean(row, delimiter)
        for row in rows[:MAX_TITLE_LINES]
    )
    mostly_fits = 2 * len(fitting) >= len(rows)
    clean = 2 * sum(_is_clean(row, delimiter) for row in fitting) > len(fitting)
    return bool(fitting), names_ends and mostly_fits, clean and mostly_fits, mostly_fits, names_ends


def _is_clean(row: list[str], delimiter: str) -> bool:
    """Test that the endpoints show no sign of holding another delimiter."""
    if delimiter == "\t":
        return True
    row = [re.sub(TUPLE, "()", cell) if "(" in cell else cell for cell in row]
    if any(cell.count("(") != cell.count(")") for cell in row[:2]):
        return False
    if delimiter != SPACES:
        return not any(re.search(r"[\t;|,]|^\d+ +\d+( |$)| \{'", cell) for cell in row[:2])
    if all(cell.isdigit() for cell in row[:2]) or row[-1].startswith("{"):
        return True
    others = [cell for cell in row[2:] if not NUMBER.fullmatch(cell)]
    return not any(re.search("[;|,]", cell) for cell in row[:2] + others)


def _is_loosely_spaced(by_tab: list[list[str]], by_space: list[list[str]]) -> bool:
    """Test whether tabs and spaces are mixed freely between numbers, or tabs align columns."""
    if len({len(row) for row in by_space}) > 1:
        return False
    if len({len(row) for row in by_tab}) == 1 and len(by_tab[0]) == len(by_space[0]):
        return False
    aligned = [list(filter(None, row)) for row in by_tab] == by_space
    return aligned or all(
        NUMBER.fullmatch(cell) for row in by_space[-len(by_space) + 1 :] for cell in row
    )


class CountLine(NamedTuple):
    line: int
    cells: list[str]
    edge_counts: list[int]
    """What it may say of the edges, with the vertices counted first or last."""
    is_certain: bool
    """It is too short for a row, or --header says so."""

    def confirm(self, text: TextFile, rows: int, options: ReadOptions) -> None:
        """Settle how the line was read, now that the file's ``rows`` are counted."""
        shown = repr(" ".join(self.cells))
        if self.is_certain and (rows in self.edge_counts or options.header):
            place = f"line {self.line} of {text.label}, {shown},"
            counts = "the counts of vertices and edges" if len(self.cells) > 1 else "a count"
            text.notes.add("counts", f"Took {place} as {counts}.")
        elif self.is_certain:
            cause = f"{shown} does not count the {rows:,} edges; is the file truncated?"
            raise text.error(self.line, f"{cause} --header skips the line")
        elif rows - 1 in self.edge_counts:
            readings = "the counts of vertices and edges (--header), or an edge (--no-header)"
            raise text.error(self.line, f"{shown} is either {readings}: choose one")


def find_count_line(
    text: TextFile, records: list[Record], options: ReadOptions
) -> CountLine | None:
    rows = [record for record in records if not record.marked]
    if options.header is False or len(rows) < 3:
        return None
    # Some put the two counts on a line each.
    lines = 2 if len(rows[0].cells) == len(rows[1].cells) == 1 else 1
    cells, body = (
        [cell for row in rows[:lines] for cell in row.cells],
        [row.cells for row in rows[lines:]],
    )
    if len(cells) > 3 or not all(map(_is_count, cells)) or min(map(len, body)) < 2:
        return None
    counts = list(map(int, cells))
    if len(counts) == 3 and counts[0] != counts[1]:  # as a square matrix has them
        return None
    ends = {cell for row in body for cell in row[:2]}
    is_whole = len(rows) < SAMPLE_RECORDS and text.is_all_head
    if len(counts) == 1:
        # As many rows as it says may be points or lists of neighbours, so only vertices will do.
        is_sure = options.header or (is_whole and counts[0] == len(ends) != len(body))
        return CountLine(rows[0].line, cells, [len(body)], True) if is_sure else None
    is_short = lines == 2 or len(cells) < usual_width(body)
    is_certain = is_short or bool(options.header)
    # Some give the greatest id of vertices that count from 0.
    least = len(ends) - (is_short and "0" in ends)
    orders = [counts[-2:], counts[:-3:-1]][: 4 - len(counts)]
    if not is_certain:  # The line may well be an edge, and the other edges can speak for that.
        least = max([least, *map(int, filter(_is_count, ends))])
        orders = orders[:1] if ends.issuperset(cells) else orders
        degrees = Counter(cell for row in rows for cell in row.cells[:2])
        if is_whole and counts[0] != counts[1] and not any(n % 2 for n in degrees.values()):
            return None
    fitting = [
        edges
        for vertices, edges in orders
        if least <= vertices and (edges == len(body) or (edges > len(body) and not is_whole))
    ]
    return CountLine(rows[lines - 1].line, cells, fitting, is_certain) if fitting else None


def _is_count(cell: str) -> bool:
    return cell.isascii() and cell.isdigit() and len(cell) < 19
