"""An .xlsx workbook, through openpyxl. A sheet becomes delimited text, and is judged as that is."""

import csv
import datetime
import zipfile
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any

from eulerstr_spark.core.errors import InputError, require_extra
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.formats.complaints import refusing_complaints
from eulerstr_spark.readers.formats.delimited.delimiters import MAX_TITLE_LINES
from eulerstr_spark.readers.schema.names import find_column, listed, named_endpoints
from eulerstr_spark.readers.text.archives import zip_sizes
from eulerstr_spark.readers.text.text_file import TextFile
from eulerstr_spark.runtime.storage.scratch import folder_for

_BYTES_PER_BYTE = 4
_DAMAGE = (zipfile.BadZipFile, zlib.error, SyntaxError, LookupError, ValueError, TypeError)
_NOT_ABOUT_CELLS = (
    r"(?i)style|extension|formatting|header or footer|print area|defined name|drawing|chart|image"
    r"|comment|propert"
)


def is_workbook(text: TextFile) -> bool:
    return text.is_zip and "xl/workbook.xml" in zip_sizes(text)


def sheet_as_text(text: TextFile, options: ReadOptions) -> TextFile:
    """Save the sheet as tab-separated text, with each row on the line of its number."""
    require_extra("formats", "An .xlsx workbook", "openpyxl")
    from openpyxl import load_workbook

    def damaged(cause: object) -> InputError:
        return InputError(f"{text.label}: not a readable workbook: {cause}")

    text.require_memory(_BYTES_PER_BYTE * sum(zip_sizes(text).values()))
    try:
        with text.path.open("rb") as file, refusing_complaints(damaged, _NOT_ABOUT_CELLS):
            book = load_workbook(file, read_only=True, data_only=True, keep_links=False)
            sheet = _choose_sheet(book.worksheets, text.label, options)
            rows = list(_rows(sheet, options))
    except _DAMAGE as error:
        raise damaged(error) from error
    text.notes.add("sheet", f"Read the sheet {sheet.title!r} (--sheet chooses another).")
    used = sorted({at for row in rows for at, cell in enumerate(row) if cell})
    path = folder_for(text) / "sheet"
    with path.open("w", encoding="utf-8", newline="") as saved:
        writer = csv.writer(saved, delimiter="\t", lineterminator="\n")
        for row in rows if used else ():
            writer.writerow((row + [""] * used[-1] + [""])[used[0] : used[-1] + 1])
    return text.derived(path, f"sheet {sheet.title}", "utf-8")


def _choose_sheet(sheets: list[Any], label: str, options: ReadOptions) -> Any:
    """Return the sheet that --sheet names, or the only one with cells or with named endpoints."""
    titles = [sheet.title for sheet in sheets]
    if options.sheet is not None:
        if (position := find_column(options.sheet, titles)) is None:
            raise InputError(f"{label}: no sheet {options.sheet!r}; it has {listed(titles)}")
        return sheets[position]
    tops = {s: list(islice(filter(any, _rows(s, options)), MAX_TITLE_LINES)) for s in sheets}
    filled = [sheet for sheet in sheets if tops[sheet]] or sheets[:1]
    if len(filled) > 1:
        filled = [sheet for sheet in filled if any(map(named_endpoints, tops[sheet]))]
    if len(filled) != 1:
        raise InputError(f"{label}: choose among its sheets with --sheet: {listed(titles)}")
    return filled[0]


def _rows(sheet: Any, options: ReadOptions) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs declare too few rows
    for row in sheet.iter_rows(values_only=True):
        yield [_cell(value, options.decimal == "comma") for value in row]


def _cell(value: object, decimal_comma: bool) -> str:
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e15:  # a spreadsheet keeps 15 digits
            return str(int(value))
        return repr(value).replace(".", "," if decimal_comma else ".")
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return "" if value is None else str(value).strip(" \t")
