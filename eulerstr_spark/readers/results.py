"""A stored result: where its files are, how it is read back, and its form as CSV.

The CSV is safe to open in a spreadsheet. A cell that would run as a formula gets a leading
apostrophe. So does one that would but for its own apostrophes, which makes the escape reversible.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as csv
import pyarrow.parquet as pq

from eulerstr_spark.core.arrays import joined, matching, text_array, text_scalar, to_arrow
from eulerstr_spark.core.columns import EDGE_INDEX, REPEAT, REVERSED, STEP, TRAIL, result_columns
from eulerstr_spark.core.errors import InputError, ResourceError
from eulerstr_spark.readers.text.text_file import MAX_LINE_BYTES
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.location import StorageError
from eulerstr_spark.runtime.storage.tables import part_files

FORMAT_VERSION = 1
REPORT = "_report.json"
SUCCESS = "_SUCCESS"
SKIPPED = "_skipped.csv"
BATCH_ROWS = 1 << 18

WRITE_ROWS = 1 << 16
READ_BYTES = 4 << 20

_FORMULA = r"'*(?:[\t\r]|\s*[-=+@\x{ff1d}\x{ff0b}\x{ff0d}\x{ff20}])"
_NEGATIVE_NUMBER = r"^-(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?$"
# Where spreadsheets split at semicolons or tabs, a bare one could start a cell with a formula.
_NEEDS_QUOTES = r'[",;\t\r\n]|^ | $'
_TYPES = {TRAIL: pa.int64(), STEP: pa.int64(), EDGE_INDEX: pa.int64(), REVERSED: pa.bool_()}


class DamagedResultError(InputError):
    """A result is not there, or is not whole. Whoever has just written it can try again."""


def is_csv(output: Location) -> bool:
    return output.name.lower().endswith(".csv")


def is_fasta(name: str) -> bool:
    return bool(re.search(r"\.(fa|fasta|fna)(\.gz)?$", name.lower()))


def report_beside(file: Location) -> Location:
    return file.parent / f"{file.name}.report.json"


def report_location(output: Location) -> Location:
    return report_beside(output) if is_csv(output) else output / REPORT


@dataclass(frozen=True)
class Result:
    location: Location
    report: dict[str, Any] | None
    """None for a CSV that came without one, as from standard output."""

    def batches(self) -> Iterator[pa.RecordBatch]:
        """Read the rows in order. From a CSV file, the input's ids and attributes are text."""
        if is_csv(self.location):
            with self.location.reading() as path:
                yield from read_csv_result(path)
            return
        yield from read_parts(part_files(self.location))


@dataclass(frozen=True)
class ResultInMemory(Result):
    table: pa.Table

    def batches(self) -> Iterator[pa.RecordBatch]:
        return iter(self.table.to_batches(BATCH_ROWS))


def read_parts(parts: list[Location]) -> Iterator[pa.RecordBatch]:
    for part in parts:
        try:
            with part.reading() as path, pq.ParquetFile(path) as file:
                for group in range(file.num_row_groups):
                    yield from file.read_row_group(group).to_batches(BATCH_ROWS)
        except StorageError as error:
            raise ResourceError(f"the storage failed, and a retry may help: {error}") from error
        except (pa.ArrowException, OSError) as error:
            raise DamagedResultError(f"{part}: not a readable Parquet file: {error}") from error


def open_result(output: Location) -> Result:
    if not output.exists():
        raise DamagedResultError(f"{output}: no such result")
    report = read_report(report_location(output), output)
    if not is_csv(output) and (report is None or not (output / SUCCESS).exists()):
        cause = f"not a finished result: it needs {REPORT} and {SUCCESS}"
        raise DamagedResultError(f"{output}: {cause}")
    return Result(output, report)


def read_report(location: Location, output: Location) -> dict[str, Any] | None:
    report = location.read_json()
    if report is not None and report.get("format_version") != FORMAT_VERSION:
        raise InputError(
            f"{output}: the result has format version {report.get('format_version')}, and this "
            f"release reads version {FORMAT_VERSION}: upgrade eulerstr-spark"
        )
    return report


def write_csv(batches: Iterable[pa.RecordBatch], schema: pa.Schema, sink: BinaryIO) -> None:
    """Stream a header and the rows, in UTF-8 with LF line ends."""
    sink.write(",".join(_escape_cells(text_array(schema.names)).to_pylist()).encode() + b"\n")
    for batch in batches:
        for start in range(0, len(batch), WRITE_ROWS):
            *leading, last = map(_escape_cells, batch.slice(start, WRITE_ROWS).columns)
            ended = pc.binary_join_element_wise(last, text_scalar(""), text_scalar("\n"))
            sink.write(joined(pc.binary_join_element_wise(*leading, ended, text_scalar(","))))


def as_text(array: pa.Array) -> pa.Array:
    """Spell values as a CSV result does: null is empty, bytes are hex, nested values JSON."""
    if isinstance(array, pa.ChunkedArray):
        array = array.combine_chunks()
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    if _arrow_can_show(array.type):
        text = array.cast(pa.string())
    else:
        text = text_array([_show(value) for value in array.to_pylist()])
    return text.fill_null(text_scalar("")) if text.null_count else text


def _arrow_can_show(kind: pa.DataType) -> bool:
    return (
        kind in (pa.string(), pa.large_string(), pa.string_view(), pa.bool_(), pa.null())
        or pa.types.is_integer(kind)
        or pa.types.is_floating(kind)
        or pa.types.is_decimal(kind)
        or (pa.types.is_temporal(kind) and not pa.types.is_interval(kind))
    )


def _show(value: Any) -> str | None:
    if isinstance(value, list | dict | tuple):
        return json.dumps(value, ensure_ascii=False, default=_show)
    if isinstance(value, bytes):
        return value.hex()
    return None if value is None else str(value)


def _escape_cells(values: pa.Array) -> pa.Array:
    text = as_text(values)
    if pa.types.is_integer(values.type) or pa.types.is_boolean(values.type):
        return text
    formulas = matching(text, f"^{_FORMULA}")
    if formulas.any():
        escaped = pc.binary_join_element_wise(text_scalar(""), text, text_scalar("'"))
        text = pc.if_else(to_arrow(formulas & ~matching(text, _NEGATIVE_NUMBER)), escaped, text)
    special = matching(text, _NEEDS_QUOTES)
    if special.any():
        quote, doubled = text_scalar('"'), pc.replace_substring(text, '"', '""')
        quoted = pc.binary_join_element_wise(quote, doubled, quote, text_scalar(""))
        text = pc.if_else(to_arrow(special), quoted, text)
    return text


def read_csv_result(path: Path) -> Iterator[pa.RecordBatch]:
    """Read the rows of a CSV result. The input's ids and attributes come back as text."""
    try:
        with _open(path, {}) as reader:
            header = reader.schema.names
        expected = result_columns("circuit")
        if header[: len(expected)] != expected:
            raise InputError(f"{path}: not a result: its header must start {','.join(expected)}")
        names = _unescape(text_array(header)).to_pylist()
        with _open(path, dict.fromkeys(header, pa.string()) | _TYPES) as reader:
            for batch in reader:
                columns = [
                    _restore_column(*pair) for pair in zip(names, batch.columns, strict=True)
                ]
                yield pa.RecordBatch.from_arrays(columns, names)
    except (pa.ArrowInvalid, UnicodeDecodeError, OSError) as error:
        raise InputError(f"{path}: not a readable CSV result: {error}") from error


def _open(path: Path, types: dict[str, pa.DataType]) -> csv.CSVStreamingReader:
    # Arrow needs each row to fit in a block, and reads some blocks ahead: keep them small.
    block_bytes = READ_BYTES if _has_short_lines(path) else 2 * MAX_LINE_BYTES
    return csv.open_csv(
        pa.OSFile(str(path)),
        csv.ReadOptions(use_threads=False, block_size=block_bytes),
        csv.ParseOptions(newlines_in_values=True),
        csv.ConvertOptions(column_types=types, null_values=[]),
    )


def _has_short_lines(path: Path) -> bool:
    window = READ_BYTES // 2
    with path.open("rb") as file:
        for start in range(0, path.stat().st_size - window, window):
            file.seek(start)
            if not file.readline(window).endswith(b"\n"):
                return False
    return True


def _restore_column(name: str, column: pa.Array) -> pa.Array:
    if column.type != pa.string():
        return column
    # Outside postman mode, this name may be an attribute's, with any values.
    if name == REPEAT and matching(column, "^(true|false)$").all():
        return column.cast(pa.bool_())
    return _unescape(column)


def _unescape(text: pa.Array) -> pa.Array:
    escaped = matching(text, f"^'{_FORMULA}")
    if not escaped.any():
        return text
    return pc.if_else(to_arrow(escaped), pc.utf8_replace_slice(text, 0, 1, ""), text)
