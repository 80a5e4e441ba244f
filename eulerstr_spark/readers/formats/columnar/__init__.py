"""Typed tables that Arrow reads: ORC and Feather here, and Parquet in ``parquet``."""

import json
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

import pyarrow as pa

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.readers.formats.edge_file import EdgeFile
from eulerstr_spark.readers.schema.values import plain_layout
from eulerstr_spark.readers.text.rows import Rows, distinct_names

_SPARK_SCHEMA = b"org.apache.spark.sql.parquet.row.metadata"
Span = tuple[int, int] | None
"""A part of a file, in the units of its reader's ``cuts``. None stands for the whole."""


class RecordBatchFile(EdgeFile):
    is_text = ids_are_text = False

    def read_header(self) -> None:
        next(self.rows())

    @abstractmethod
    def stored_batches(self, span: Span = None) -> Iterator[pa.RecordBatch]:
        """Stream the file's batches after an empty one, which gives the columns of any file."""

    def rows(self, wanted: list[str] | None = None, span: Span = None) -> Iterator[Rows]:
        first = 1
        with refusing_damage(self):
            for batch in self.stored_batches(span):
                batch.validate(full=True)
                arrays = map(plain_layout, batch.columns)
                columns = dict(zip(distinct_names(batch.schema.names), arrays, strict=True))
                yield Rows(columns, self.label, range(first, first + len(batch)), "row")
                first += len(batch)


class OrcFile(RecordBatchFile):
    title = "ORC"
    is_splittable = True

    def stored_batches(self, span: Span = None) -> Iterator[pa.RecordBatch]:
        from pyarrow import orc

        with self.text.open_for_arrow() as stream:
            file = orc.ORCFile(stream)
            self.edge_count, self._stripes = file.nrows, file.nstripes
            self._names = file.schema.names
            yield _no_rows(file.schema)
            yield from map(file.read_stripe, range(*span or (file.nstripes,)))

    def cuts(self, rows: int) -> list[int]:
        """List the stripes at which splits of about so many rows begin, and then their number."""
        step = max(1, rows * self._stripes // (self.edge_count or 1))
        return [*range(0, self._stripes, step), self._stripes]

    def rows_of(self, batch: pa.RecordBatch) -> Rows:
        """Return rows that Spark has read, as this reader would have given them."""
        name_of = dict(zip(self._names, distinct_names(self._names), strict=True))
        with refusing_damage(self):
            columns = {name_of[at]: plain_layout(batch[at]) for at in batch.schema.names}
        return Rows(columns, self.label, range(len(batch)), "row")


class FeatherFile(RecordBatchFile):
    title = "Arrow"

    def stored_batches(self, span: Span = None) -> Iterator[pa.RecordBatch]:
        with pa.OSFile(str(self.text.path)) as stream:
            if not self.text.magic.startswith(b"ARROW1"):
                batches = pa.ipc.open_stream(stream)
                yield _no_rows(batches.schema)
                yield from batches
                return
            file = pa.ipc.open_file(stream)
            yield _no_rows(file.schema)
            yield from map(file.get_batch, range(file.num_record_batches))


@contextmanager
def refusing_damage(file: EdgeFile) -> Iterator[None]:
    """Report Arrow's failure to read a file as bad input, unless memory ran out."""
    try:
        yield
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        cause = str(error).strip().partition("\n")[0]
        raise InputError(f"{file.label}: not a readable {file.title} file: {cause}") from error


def collation_note(schema: pa.Schema, endpoints: Sequence[str]) -> str | None:
    """Return a warning if Spark's schema in a Parquet file gives an endpoint a collation.

    Spark 4 can declare that ``a`` and ``A`` are equal in a column. To us they are two vertices.
    """
    with suppress(KeyError, TypeError, ValueError):
        for field in json.loads((schema.metadata or {})[_SPARK_SCHEMA])["fields"]:
            collation = field["metadata"].get("__COLLATIONS", {}).get(field["name"])
            if collation and field["name"] in endpoints:
                return (
                    f"The column {field['name']!r} has the collation "
                    f"{collation.rpartition('.')[2]}, but ids are compared byte by byte: "
                    "bring ids that are equal under it to one spelling first."
                )
    return None


def _no_rows(schema: pa.Schema) -> pa.RecordBatch:
    return pa.RecordBatch.from_arrays([pa.nulls(0, kind) for kind in schema.types], schema.names)
