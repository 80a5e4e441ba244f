"""The ways in which delimited text is a square of numbers, with or without names beside it."""

from collections.abc import Iterator
from itertools import dropwhile, product
from typing import NamedTuple

from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.core.strings import matching, split_lines
from eulerstr_spark.readers.formats.delimited.delimiters import (
    NUMBER,
    Record,
    detect_delimiter,
    sample_records,
)
from eulerstr_spark.readers.schema.column_sample import counts_up
from eulerstr_spark.readers.schema.matrix_detection import Verdict, as_numbers, judge_square
from eulerstr_spark.readers.schema.names import is_attribute_name, named_endpoints
from eulerstr_spark.readers.text.cells import SPREADSHEET_ERROR, parse_delimiter
from eulerstr_spark.readers.text.rows import MAX_COLUMNS
from eulerstr_spark.readers.text.text_file import TextFile

_JUDGED_ROWS = 20  # a larger square is a matrix: no edge list has so many columns of numbers


class MatrixLayout(NamedTuple):
    delimiter: str
    order: int
    header: list[str] | None
    has_row_names: bool
    body: list[Record]
    verdict: Verdict


def layouts(text: TextFile, options: ReadOptions) -> Iterator[MatrixLayout]:
    head, given = text.head.data, options.delimiter
    delimiter = detect_delimiter(head) if given is None else parse_delimiter(given)
    sample = sample_records(head, delimiter)
    if any(record.marked and named_endpoints(record.cells) for record in sample):
        return
    unmarked = [record for record in sample if not record.marked]
    records = list(dropwhile(_is_title, unmarked))
    width = len(records[-1].cells) if records else 0
    if not 1 < width <= MAX_COLUMNS or len(records) > width + 1:
        return
    height = _count_rows(text, delimiter, records[0].line, width + 1)
    widths = [width] if any(record.cells[-1] for record in records) else [width, width - 1]
    sides = (True, True), (False, False), (True, False), (False, True)
    for used, (has_header, has_row_names) in product(widths, sides):
        order, body = used - has_row_names, records[has_header:]
        fits = height - has_header == order > 1 and options.header != (not has_header)
        if not (fits and body) or any(len(row.cells) != width for row in body[:_JUDGED_ROWS]):
            continue
        top = records[0].cells[: len(records[0].cells) - (width - used)]
        rows = [row.cells[:used] for row in body[:_JUDGED_ROWS]]
        if order <= len(top) <= used:
            header = top[-order:] if has_header else None
            if verdict := _judge(rows, header, top[:-order], has_row_names):
                yield MatrixLayout(delimiter, order, header, has_row_names, body, verdict)


def _judge(
    rows: list[list[str]], header: list[str] | None, corner: list[str], has_row_names: bool
) -> Verdict | None:
    """Say what a square is, or return None if it is not numbers with names beside them."""
    row_names = [row[0] for row in rows] if has_row_names else None
    square = [row[has_row_names:] for row in rows]
    cells = as_numbers(square)
    if cells is None or not _are_names(header, row_names, corner):
        return None
    is_named_twice = header and row_names and not (counts_up(header) and len(header) < 4)
    if is_named_twice or cells.shape[0] < cells.shape[1]:
        return "matrix"
    return judge_square(cells, all(cell.isdigit() for row in square for cell in row[:2]))


def _is_title(record: Record) -> bool:
    """Test for a line of one cell: a title, Excel's ``sep=``, or the number of vertices."""
    first, *others = record.cells
    return bool(first) and not any(others) and not (others and NUMBER.fullmatch(first))


def _are_names(header: list[str] | None, row_names: list[str] | None, corner: list[str]) -> bool:
    if any(names and len(set(names) - {""}) < len(names) for names in (header, row_names)):
        return False
    if header and row_names:
        return set(row_names) <= set(header) and not "".join(corner).isdigit()
    if header:
        described = sum(map(is_attribute_name, header))
        if named_endpoints(header) or 2 * described > len(header):
            return False
    names = header or row_names
    return not names or counts_up(names) or as_numbers([names]) is None


def _count_rows(text: TextFile, delimiter: str, from_line: int, most: int) -> int:
    """Count the rows from a line on, and stop once there are more than ``most``."""
    count = 0
    for block in text.blocks(from_line=from_line):
        lines = split_lines(block.data)
        is_skipped = matching(lines, rf"^[\s\x{ord(delimiter):02x}]*$|^ *[#%]")
        count += int((~is_skipped | matching(lines, f"^{SPREADSHEET_ERROR}")).sum())
        if count > most:
            break
    return count
