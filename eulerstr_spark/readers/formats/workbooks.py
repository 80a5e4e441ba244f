"""A sheet of an .xlsx workbook becomes delimited text, and is then judged as any such text is."""

import csv
import datetime
import re
import zipfile
import zlib
from bisect import bisect
from collections.abc import Iterator
from itertools import islice
from typing import Any
from xml.etree import ElementTree

from eulerstr_spark.core.errors import InputError, require_extra
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.formats.containers import zip_sizes
from eulerstr_spark.readers.formats.delimited.delimiters import MAX_TITLE_LINES
from eulerstr_spark.readers.formats.edge_file import refusing_complaints
from eulerstr_spark.readers.schema.names import find_column, listed, named_endpoints
from eulerstr_spark.readers.text.text_file import TextFile
from eulerstr_spark.runtime.storage.local import folder_for

MAX_ROWS = 1 << 20  # as in Excel
ALWAYS_ALLOWED_CELLS = 1 << 24

_BYTES_PER_BYTE = 4
_WORKBOOK_DAMAGE = (zipfile.BadZipFile, zlib.error, SyntaxError, LookupError, ValueError, TypeError)
_NOT_ABOUT_CELLS = (
    r"(?i)style|extension|formatting|header or footer|print area|defined name|drawing|chart|image"
    r"|comment|propert"
)
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=.([A-Z]{1,3})(\d{1,7}):[A-Z]+(\d{1,7})")

Cells = dict[int, str]
"""The filled cells of a row, by their position from 0."""


def sheet_as_text(text: TextFile, options: ReadOptions) -> TextFile:
    """Save the sheet as tab-separated text, with each row on the line of its number."""
    require_extra("formats", "An .xlsx workbook", "openpyxl")
    from openpyxl import load_workbook

    def damaged(cause: object) -> InputError:
        return InputError(f"{text.label}: not a readable workbook: {cause}")

    size = sum(zip_sizes(text).values())
    text.require_memory(_BYTES_PER_BYTE * size)
    most_cells = max(size, ALWAYS_ALLOWED_CELLS)
    try:
        with text.path.open("rb") as file, refusing_complaints(damaged, _NOT_ABOUT_CELLS):
            book = load_workbook(file, read_only=True, data_only=True, keep_links=False)
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            tops = {title: _rows(sheets[title], options, most_cells) for title in sheets}
            title = _choose_sheet(tops, text.label, options)
            rows = dict(_rows(sheets[title], options, most_cells))
            used = {at for cells in rows.values() for at in cells}
            columns = range(min(used, default=0), max(used, default=0) + 1)
            _require_compact(len(rows) * len(columns), most_cells)
            _fill_merged_cells(rows, _sheet_xml(text, title))
    except _WORKBOOK_DAMAGE as error:
        raise damaged(error) from error
    text.notes.add("sheet", f"Read the sheet {title!r} (--sheet chooses another).")
    path = folder_for(text) / "sheet"
    with path.open("w", encoding="utf-8", newline="") as saved:
        writer = csv.writer(saved, delimiter="\t", lineterminator="\n")
        for cells in map(rows.get, range(1, max(rows, default=0) + 1)):
            writer.writerow([cells.get(at, "") for at in columns] if cells else [])
    return text.derived(path, f"sheet {title}", "utf-8")


def _choose_sheet(
    sheets: dict[str, Iterator[tuple[int, Cells]]], label: str, options: ReadOptions
) -> str:
    """Return the sheet that --sheet names, or the only one with cells or with named endpoints."""
    titles = list(sheets)
    if options.sheet is not None:
        if (position := find_column(options.sheet, titles)) is None:
            raise InputError(f"{label}: no sheet {options.sheet!r}; it has {listed(titles)}")
        return titles[position]
    tops = {
        at: [[*row.values()] for _, row in islice(sheets[at], MAX_TITLE_LINES)] for at in titles
    }
    filled = [title for title in titles if tops[title]] or titles[:1]
    if len(filled) > 1:
        filled = [title for title in filled if any(map(named_endpoints, tops[title]))]
    if len(filled) != 1:
        raise InputError(f"{label}: choose among its sheets with --sheet: {listed(titles)}")
    return filled[0]


def _rows(sheet: Any, options: ReadOptions, most_cells: int) -> Iterator[tuple[int, Cells]]:
    """Yield the filled rows, by number. openpyxl makes up all that lies before a cell."""
    sheet.reset_dimensions()  # Some programs declare too few rows.
    seen, has_comma = 0, options.decimal == "comma"
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        _require_compact(seen := seen + len(row), most_cells)
        if number > MAX_ROWS:
            raise ValueError(f"it has a row beyond the limit of {MAX_ROWS:,}")
        filled = (
            (at, _cell(value, has_comma)) for at, value in enumerate(row) if value is not None
        )
        if cells := {at: cell for at, cell in filled if cell}:
            yield number, cells


def _require_compact(cells: int, most_cells: int) -> None:
    if cells > most_cells:
        cause = f"its sheet is nearly empty, and spans more than the limit of {most_cells:,} cells"
        raise ValueError(f"{cause}: delete the columns to the right of the table")


def _sheet_xml(text: TextFile, title: str) -> bytes:
    """Read a sheet's part of the archive, since openpyxl does not stream its merged cells."""
    with zipfile.ZipFile(text.path) as book:
        sheets, links = (
            ElementTree.fromstring(book.read(name))
            for name in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
        )
        (sheet,) = (one for one in sheets.iterfind("*/{*}sheet") if one.get("name") == title)
        (link,) = (value for key, value in sheet.items() if key.endswith("}id"))
        target = {one.get("Id"): one.attrib["Target"] for one in links}[link]
        return book.read(target[1:] if target.startswith("/") else f"xl/{target}")


def _fill_merged_cells(rows: dict[int, Cells], xml: bytes) -> None:
    """Give each row the value of a cell that is merged down into it, unless that is a heading."""
    from openpyxl.utils import column_index_from_string

    numbers = list(rows)
    filled_to: dict[int, int] = {}  # Ranges may not overlap, and this bounds the work if they do.
    for letters, *bounds in sorted(_MERGED.findall(xml), key=lambda found: int(found[1])):
        at, (top, bottom) = column_index_from_string(letters.decode()) - 1, map(int, bounds)
        if at not in rows.get(top, ()) or top <= filled_to.get(at, 0):
            continue
        filled_to[at] = bottom
        is_heading = top <= numbers[:MAX_TITLE_LINES][-1] and named_endpoints([*rows[top].values()])
        if not is_heading:
            for number in numbers[bisect(numbers, top) : bisect(numbers, bottom)]:
                rows[number].setdefault(at, rows[top][at])


def _cell(value: object, decimal_comma: bool) -> str:
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e15:  # a spreadsheet keeps 15 digits
            return str(int(value))
        return repr(value).replace(".", "," if decimal_comma else ".")
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value).strip(" \t")
