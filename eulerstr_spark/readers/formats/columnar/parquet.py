"""Parquet."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import accumulate, pairwise

import pyarrow as pa
import pyarrow.parquet as pq

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.readers.formats.columnar import refusing_damage
from eulerstr_spark.readers.formats.edge_file import EdgeFile
from eulerstr_spark.readers.schema.column_sample import MANY_ROWS
from eulerstr_spark.readers.schema.names import find_column, named_endpoints
from eulerstr_spark.readers.schema.values import plain_layout
from eulerstr_spark.readers.text.rows import Rows, distinct_names

BATCH_ROWS = 1 << 19
BATCH_BYTES = 64 << 20


class ParquetFile(EdgeFile):
    title = "Parquet"
    is_text = ids_are_text = False
    is_splittable = True

    def read_header(self) -> None:
        with refusing_damage(self), self._open() as file:
            self.stored_schema, footer = file.schema_arrow, file.metadata
            groups = [footer.row_group(at) for at in range(footer.num_row_groups)]
            size = sum(group.total_byte_size for group in groups)
            self._group_starts = [0, *accumulate(group.num_rows for group in groups)]
            self.edge_count = footer.num_rows
            self._batch_rows = min(BATCH_ROWS, 1 + BATCH_BYTES * footer.num_rows // max(size, 1))
            self._instants = {leaf.path for leaf in file.schema if leaf.physical_type == "INT96"}
        self._names = distinct_names(self.stored_schema.names)

    def sample(self) -> Rows:
        rows = 200 if named_endpoints(self._names) else MANY_ROWS
        return next(self._read(None, min(rows, max(self._batch_rows, 200))))

    def no_rows(self) -> Rows:
        """Return an empty batch, which gives the columns and their types."""
        empty = [pa.nulls(0, kind) for kind in self.stored_schema.types]
        return Rows(self._named(self._names, empty), self.label, range(0), "row")

    def cuts(self, rows: int) -> list[int]:
        """List the bounds of splits of about so many rows, between row groups if those allow."""
        cuts = [0]
        for end in self._group_starts:
            while end - cuts[-1] >= 2 * rows:
                cuts.append(cuts[-1] + rows)
            if end - cuts[-1] >= rows or cuts[-1] < end == self._group_starts[-1]:
                cuts.append(end)
        return cuts

    def rows(
        self, wanted: list[str] | None = None, span: tuple[int, int] | None = None
    ) -> Iterator[Rows]:
        """Stream the rows, or only those from ``span``'s start to its stop, counted from 0."""
        # Arrow selects by name, so it cannot if names repeat, or if a dot makes one look nested.
        plain = self._names == self.stored_schema.names and not any(
            "." in name for name in self._names
        )
        found = [find_column(name, self._names) for name in wanted or []]
        columns = [self._names[at] for at in found if at is not None] if plain else None
        return self._read(columns or None, self._batch_rows, span)

    def _read(
        self, columns: list[str] | None, batch_rows: int, span: tuple[int, int] | None = None
    ) -> Iterator[Rows]:
        start, stop = span or (0, self.edge_count or 0)
        bounds = enumerate(pairwise(self._group_starts))
        groups = [at for at, (low, high) in bounds if not span or (low < stop and high > start)]
        done = self._group_starts[groups[0]] if groups else 0
        with refusing_damage(self), self._open() as file:
            batches = file.iter_batches(batch_rows, groups, columns, use_threads=False)
            # pyarrow 18 and 19 refuse to read no row groups.
            for batch in batches if groups else ():
                low, high = max(start, done), min(stop, done + len(batch))
                if low < high:
                    kept = batch.slice(low - done, high - low).columns
                    arrays = self._named(columns or self._names, kept)
                    yield Rows(arrays, self.label, range(low + 1, high + 1), "row")
                done += len(batch)
                if span and done >= stop:
                    return
        if done != stop:
            cause = f"its footer declares {self.edge_count:,} rows, but it has {done:,}"
            raise InputError(f"{self.label}: a damaged Parquet file: {cause}")
        if done == 0:
            yield self.no_rows()

    def rows_of(self, batch: pa.RecordBatch) -> Rows:
        """Return rows that Spark has read, as this reader would have given them."""
        with refusing_damage(self):
            names = [self._names[self.stored_schema.names.index(at)] for at in batch.schema.names]
            return Rows(self._named(names, batch.columns), self.label, range(len(batch)), "row")

    def _named(self, names: list[str], arrays: list[pa.Array]) -> dict[str, pa.Array]:
        """Name the arrays, and give INT96 timestamps the zone UTC, which Arrow leaves out."""
        return {
            name: values.cast(pa.timestamp("us", "UTC"))
            if name in self._instants
            else plain_layout(values)
            for name, values in zip(names, arrays, strict=True)
        }

    @contextmanager
    def _open(self) -> Iterator[pq.ParquetFile]:
        """Open the file without read-ahead, so that memory does not depend on its row groups."""
        with self.text.open_for_arrow() as stream:
            yield pq.ParquetFile(
                stream,
                buffer_size=(8 if self.text.is_streamed else 1) << 20,  # Each fill is a request.
                pre_buffer=False,
                page_checksum_verification=True,
                coerce_int96_timestamp_unit="us",  # as Spark means them; "ns" wraps round in 2262
            )
