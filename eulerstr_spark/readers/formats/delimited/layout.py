"""Where the table of a delimited file starts, and what its columns are called."""

import re
from dataclasses import dataclass
from itertools import takewhile
from operator import or_

from eulerstr_spark.core.arrays import excerpt
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.formats.delimited.delimiters import (
    MAX_TITLE_LINES,
    NUMBER,
    Record,
    usual_width,
)
from eulerstr_spark.readers.formats.delimited.header import (
    MISSING,
    looks_like_header,
    may_be_damaged_edge,
    may_be_edge,
    may_be_header,
    mostly_numbers,
    named_header,
    starts_with_numbers,
)
from eulerstr_spark.readers.schema.column_sample import counts_up
from eulerstr_spark.readers.text.rows import MAX_COLUMNS
from eulerstr_spark.readers.text.text_file import TextFile

_NO_UNIT = re.compile(r"|-|\(.*\)|\[.*\]")


@dataclass(frozen=True)
class Layout:
    header: list[str] | None
    width: int
    first_line: int
    body: list[list[str]]
    """The first rows, without any that start with # or %."""
    has_tagged_rows: bool
    """Whether ``#tag,x`` is a row. Where the first column holds numbers, it never is."""


def detect_layout(
    text: TextFile, records: list[Record], options: ReadOptions, earlier: Layout | None
) -> Layout:
    """Find the header and the first row, below any title, comments and row of units.

    ``earlier`` is the layout of the input's first part, when this file is a later one.
    """
    rows = [record for record in records if not record.marked]
    width = usual_width([row.cells for row in rows or records[-1:]])
    if width > MAX_COLUMNS:
        raise text.error(records[0].line, f"more than the limit of {MAX_COLUMNS:,} columns")
    header, table = _split_table(text, records, width, options, earlier)
    if table and len(table) < len(rows):
        text.notes.add("title", f"Skipped the title above line {table[0].line} of {text.label}.")
        records = [record for record in records if record.line >= table[0].line]
    body = [row.cells for row in table if row is not header]
    has_tagged_rows = _has_tagged_rows(records, body, width, header)
    if header is None:
        first_line = _first_row(text, records, width, has_tagged_rows)
        return Layout(None, width, first_line, body, has_tagged_rows)
    first_line = header.next_line
    if body and _gives_units(body[0], body[1:]):
        units = table[-len(body)]
        text.notes.add("units", f"Skipped line {units.line} of {text.label} as a row of units.")
        first_line, body = units.next_line, body[1:]
    elif not (options.header or earlier) and _is_second_header(body, options):
        readings = "an edge (--header), or a second header whose columns --src and --dst can name"
        raise text.error(table[-len(body)].line, f"{excerpt(body[0])} is either {readings}")
    names = _fit_names(header.cells, body)
    return Layout(names, len(names), first_line, body, has_tagged_rows)


def _split_table(
    text: TextFile, records: list[Record], width: int, options: ReadOptions, earlier: Layout | None
) -> tuple[Record | None, list[Record]]:
    """Return the header, if any, and the rows below any title. Note what had to be assumed."""
    rows = [record for record in records if not record.marked]
    if options.header is False or (earlier and earlier.header is None):
        return None, _below_titles(rows, width)
    if earlier and rows and rows[0].cells == earlier.header:
        return rows[0], rows
    if header := named_header(records, width, options):
        table = [row for row in rows if row.line >= header.line]
        values = {cell for row in table if row.cells != header.cells for cell in row.cells if cell}
        in_doubt = not values.isdisjoint(header.cells[:2])
        is_risky = in_doubt and may_be_edge(header.cells, [row.cells for row in table])
    elif table := _below_titles(rows, width):
        below = [row.cells for row in table[1:]]
        if options.header or looks_like_header(table[0].cells, below, options):
            header = table[0]
        in_doubt = bool(header) or not starts_with_numbers(table[0].cells)
        if header:
            is_risky = may_be_damaged_edge(header.cells, below, options)
        else:
            is_risky = in_doubt and not earlier and may_be_header(text, table)
    if table and in_doubt and options.header is None:
        first = header or table[0]
        if is_risky:
            readings = "a header (--header) or an edge (--no-header)"
            raise text.error(first.line, f"{excerpt(first.cells)} is either {readings}: choose one")
        place = f"line {first.line} of {text.label}, {excerpt(first.cells)},"
        reading = "a header (--no-header" if header else "an edge (--header"
        text.notes.add(reading, f"Took {place} as {reading} says otherwise).")
    return header, table


def _first_row(text: TextFile, records: list[Record], width: int, has_tagged_rows: bool) -> int:
    for record in records:
        if not record.marked or (has_tagged_rows and _is_tagged(record, width)):
            return record.line
        if _is_tagged(record, width):
            text.notes.add("skipped", f"Took line {record.line} of {text.label} as a comment.")
    return text.head.line_feeds + 1


def _gives_units(row: list[str], below: list[list[str]]) -> bool:
    """Test for a row of units such as ``-,-,km``, or of types such as ``int,int,km``."""
    units = [position for position, cell in enumerate(row) if not _NO_UNIT.fullmatch(cell)]
    if not units:  # as in `,,,-` or `,,[m]`; but `(0, 1),(1, 1)` is an edge
        return sum(cell in ("", "-") for cell in row) >= 2
    if any(map(NUMBER.fullmatch, row)):
        return False
    numeric = [at for at in units if mostly_numbers([r[at] for r in below if len(r) > at])]
    # An edge may have words for its two ends among numbers, but not for a measure too.
    has_types = sum(not MISSING.fullmatch(row[at]) for at in numeric) > 2 and len(below) > 2
    return has_types or len(numeric) == len(units) <= len(row) - 2


def _is_second_header(body: list[list[str]], options: ReadOptions) -> bool:
    if len(body) < 3 or any(NUMBER.fullmatch(cell) for cell in body[0]):
        return False
    is_stranger = not any(cell in row for row in body[1:] for cell in body[0])
    return is_stranger and looks_like_header(body[0], body[1:], options)


def _is_tagged(record: Record, width: int) -> bool:
    """Test for a line such as ``#tag,x``, which may be a row, unlike ``# tag`` or ``#---``."""
    return len(record.cells) == width and bool(re.match(r"[#%][^\s#%=*!-]", record.cells[0]))


def _has_tagged_rows(
    records: list[Record], body: list[list[str]], width: int, header: Record | None
) -> bool:
    """Test whether lines such as ``#tag,x`` are rows, rather than headings or disabled rows."""
    if mostly_numbers([row[0] for row in body]):
        return False
    below = [record for record in records if not header or record.line > header.line]
    tagged = [record.cells for record in below if _is_tagged(record, width)]
    if not tagged or any(cell[:1] in ("#", "%") for row in body + tagged for cell in row[1:2]):
        return True
    values = {cell for row in body for cell in row}
    on_top = [record.cells for record in takewhile(lambda record: record.marked, below)]
    switched_off = (row[0][1:] in values for row in tagged)
    headings = (not header and row in on_top and values.isdisjoint(row) for row in tagged)
    return not all(map(or_, switched_off, headings))


def _below_titles(rows: list[Record], width: int) -> list[Record]:
    """Leave out the leading lines that cannot be edges, however damaged."""
    for index, row in enumerate(rows[: min(MAX_TITLE_LINES, len(rows) - 1)]):
        filled, below = list(filter(None, row.cells)), [other.cells for other in rows[index + 1 :]]
        if (len(row.cells) == width and len(filled) > 1) or NUMBER.fullmatch(filled[0]):
            return rows[index:]
        is_set_off = rows[index + 1].line > row.next_line
        is_phrase = len(filled) == 1 and bool(re.search(r"[ :=`]", filled[0]))
        above_numbers = 2 * sum(map(starts_with_numbers, below)) >= len(below)
        is_vertex = any(filled[0] in cells[:2] for cells in below)
        if is_vertex or not (is_set_off or is_phrase or above_numbers):
            return rows[index:]
        if len(filled) == width - 1 > 1 and counts_up([cells[0] for cells in below]):
            return rows[index:]  # a header without a name for the row numbers
    return rows[min(MAX_TITLE_LINES, max(len(rows) - 1, 0)) :]


def _fit_names(header: list[str], body: list[list[str]]) -> list[str]:
    """Allow for R's nameless row numbers, and for a delimiter that ends only some lines."""
    width = usual_width(body) if body else len(header)
    if width == len(header) + 1:
        wide = [row for row in body if len(row) == width]
        if not any(row[-1] for row in wide):
            return [*header, ""]
        if width > 2 and _starts_with_row_numbers(wide):
            return ["", *header]
    return header[:width] if width > 1 and not any(header[width:]) else header


def _starts_with_row_numbers(rows: list[list[str]]) -> bool:
    """Test whether the column without a name is the first, rather than a weight at the end.

    If so, the second and third columns share more values than the first and second.
    """
    first, second, third = ({row[position] for row in rows} for position in range(3))
    lead = len(second & third) - len(first & second)
    is_shuffled = len(first) == len(rows) and "".join(first).isdigit() and len(rows[0]) > 3
    return lead >= 0 if counts_up([row[0] for row in rows]) else is_shuffled and lead > 0
