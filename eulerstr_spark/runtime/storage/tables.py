"""Parquet as this project writes it: quick to write, and small for ids and counters."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Self

import pyarrow as pa
import pyarrow.parquet as pq

from eulerstr_spark.core.errors import LostWorkError
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.location import for_each

GROUP_ROWS = 1 << 17
PART_ROWS = 1 << 22
_BATCH_ROWS = 1 << 19
_MOST_BATCHES = 256
_USUAL_FOOTER_BYTES = 1 << 13


def part_name(number: int) -> str:
    return f"part-{number:06d}.parquet"


def part_files(folder: Location) -> list[Location]:
    """List the parts in name order, without other files that the user keeps there."""
    return [file for file in folder.data_files() if file.name.endswith(".parquet")]


def read_schema(folder: Location) -> pa.Schema:
    return work_footer(folder / part_name(0)).schema.to_arrow_schema()


def read_whole(part: Location) -> pa.Table:
    with reading_work(part), part.reading() as path, pq.ParquetFile(path) as file:
        # pyarrow 18 and 19 refuse to read no row groups.
        return file.read() if file.num_row_groups else file.schema_arrow.empty_table()


def read_batches(path: Path | None) -> Iterator[pa.RecordBatch]:
    with pq.ParquetFile(path) as file:
        if file.num_row_groups:
            yield from file.iter_batches(_BATCH_ROWS, use_threads=False)


def write_in_parts(
    batches: Iterable[pa.RecordBatch], folder: Location, size: int
) -> tuple[list[Location], list[int]]:
    """Write parts of at most about this size in memory. Returns them, and their rows."""
    counts: list[int] = []
    held: list[pa.RecordBatch] = []

    def flush() -> None:
        write_part(folder, len(counts), pa.Table.from_batches(held))
        counts.append(sum(map(len, held)))
        held.clear()

    folder.make_folder()
    for batch in filter(len, batches):
        step = max(1, len(batch) * size // max(2 * batch.nbytes, 1))
        for chunk in (batch.slice(first, step) for first in range(0, len(batch), step)):
            is_full = sum(one.nbytes for one in (*held, chunk)) > size
            if held and (is_full or len(held) == _MOST_BATCHES):
                flush()
            held.append(chunk)
    if held:
        flush()
    return whole_parts(folder, sum(counts))


def whole_parts(folder: Location, rows: int | None) -> tuple[list[Location], list[int]]:
    """List a work folder's parts and their rows. Raises LostWorkError unless they have ``rows``."""
    try:
        parts = part_files(folder)
    except FileNotFoundError as error:
        raise LostWorkError(f"the work folder {folder} is lost") from error
    counts = [footer.num_rows for footer in for_each(work_footer, parts)]
    if rows is not None and sum(counts) != rows:
        raise LostWorkError(f"{folder} has {sum(counts):,} of the {rows:,} rows that were written")
    return parts, counts


@contextmanager
def reading_work(file: Location) -> Iterator[None]:
    """Turn a failure to read a Parquet file that the job wrote itself into LostWorkError."""
    try:
        yield
    except (FileNotFoundError, EOFError, pa.ArrowInvalid) as error:
        raise LostWorkError(f"the work file {file} is lost or damaged: {error}") from error


def work_footer(file: Location) -> pq.FileMetaData:
    with reading_work(file):
        return read_footer(file)


def write_part(
    folder: Location, number: int, rows: pa.Table, sorted_columns: Sequence[str] = ()
) -> None:
    """Write one part. It is renamed into place when whole, so a task may write it twice."""
    with (folder / part_name(number)).writing() as path:
        _write(path, rows, sorted_columns)


def part_bytes(rows: pa.Table, sorted_columns: Sequence[str] = ()) -> bytes:
    """Return the file that ``write_part`` would write."""
    _write(file := pa.BufferOutputStream(), rows, sorted_columns)
    return bytes(file.getvalue())


def _write(sink: Path | pa.NativeFile, rows: pa.Table, sorted_columns: Sequence[str]) -> None:
    with _writer(sink, rows.schema, sorted_columns) as file:
        if rows.num_rows:
            file.write_table(rows, row_group_size=1 << 20)


def read_footer(file: Location) -> pq.FileMetaData:
    """Read the footer from the file's end alone. Raises ArrowInvalid if that is no footer."""
    end = file.tail(_USUAL_FOOTER_BYTES)
    needed = int.from_bytes(end[-8:-4], "little") + 8
    if end.endswith(b"PAR1") and needed > len(end):
        end = file.tail(needed)
    try:
        return pq.read_metadata(pa.BufferReader(b"PAR1" + end[-needed:]))
    except OSError as error:
        raise pa.ArrowInvalid(str(error)) from None


def _writer(
    sink: Path | pa.NativeFile,
    schema: pa.Schema,
    sorted_columns: Sequence[str] = (),
    is_for_arrow: bool = False,
) -> pq.ParquetWriter:
    # Bit-packed differences shrink integers more than a codec does, in a fraction of the time.
    # Split bytes are written twice as fast still, but Spark cannot read those.
    encoding, codec = (
        ("BYTE_STREAM_SPLIT", "lz4") if is_for_arrow else ("DELTA_BINARY_PACKED", "none")
    )
    packed = [item.name for item in schema if item.type in (pa.int32(), pa.int64())]
    nested = any(pa.types.is_nested(item.type) for item in schema)
    compression = {name: codec if name in packed else "snappy" for name in schema.names}
    return pq.ParquetWriter(
        sink,
        schema,
        column_encoding=dict.fromkeys(packed, encoding),
        compression="snappy" if nested else compression,
        use_dictionary=False,
        write_batch_size=1 << 14,
        write_statistics=list(sorted_columns),
    )


class PartWriter:
    """Appends to a folder of parts. All but the last part and row group are exactly full, so
    a row's number says where it is. Parts that only Arrow will read are quicker to write."""

    def __init__(self, folder: Location, schema: pa.Schema, is_for_arrow: bool = False) -> None:
        self.rows = 0
        self._folder, self._schema, self._is_for_arrow = folder, schema, is_for_arrow
        self._pending: list[pa.Table] = []
        self._written = 0
        self._open_part = ExitStack()
        folder.make_folder()

    def __enter__(self) -> Self:
        self._begin_part()
        return self

    def append(self, table: pa.Table) -> None:
        self._pending.append(table)
        self.rows += table.num_rows
        while self.rows - self._written >= GROUP_ROWS:
            self._write_group()
        if len(self._pending) > 256:  # Many tiny tables take more memory than their rows.
            self._pending = [pa.concat_tables(self._pending).combine_chunks()]

    def __exit__(self, *error: object) -> None:
        if error[0] is not None:
            self._open_part.__exit__(*error)  # type: ignore[arg-type]
            return
        with self._open_part:
            if self.rows > self._written:
                self._write_group()

    def _begin_part(self) -> None:
        self._open_part.close()
        part = self._folder / part_name(self._written // PART_ROWS)
        path = self._open_part.enter_context(part.writing())
        writer = _writer(path, self._schema, is_for_arrow=self._is_for_arrow)
        self._writer = self._open_part.enter_context(writer)

    def _write_group(self) -> None:
        if self._written and self._written % PART_ROWS == 0:
            self._begin_part()
        pending = pa.concat_tables(self._pending)
        group = pending.slice(0, GROUP_ROWS)
        self._writer.write_table(group, row_group_size=GROUP_ROWS)
        self._written += group.num_rows
        self._pending = [pending.slice(GROUP_ROWS)] if pending.num_rows > GROUP_ROWS else []
