"""The base of formats that Arrow reads as typed batches."""

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.readers.formats.edge_file import EdgeFile
from eulerstr_spark.readers.schema.values import plain_layout
from eulerstr_spark.readers.text.rows import Rows, distinct_names


class RecordBatchFile(EdgeFile):
    is_text = ids_are_text = False

    def read_header(self) -> None:
        next(self.rows())

    @abstractmethod
    def stored_batches(self) -> Iterator[pa.RecordBatch]:
        """Stream the file's batches after an empty one, which gives the columns of any file."""

    @staticmethod
    def no_rows(schema: pa.Schema) -> pa.RecordBatch:
        return pa.RecordBatch.from_arrays(
            [pa.nulls(0, kind) for kind in schema.types], schema.names
        )

    def rows(self, wanted: list[str] | None = None) -> Iterator[Rows]:
        first = 1
        with refusing_damage(self):
            for batch in self.stored_batches():
                batch.validate(full=True)
                arrays = map(plain_layout, batch.columns)
                columns = dict(zip(distinct_names(batch.schema.names), arrays, strict=True))
                yield Rows(columns, self.label, range(first, first + len(batch)), "row")
                first += len(batch)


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
