"""ORC, a stripe at a time."""

from collections.abc import Iterator

import pyarrow as pa

from eulerstr_spark.readers.formats.columnar.record_batches import RecordBatchFile


class OrcFile(RecordBatchFile):
    title = "ORC"

    def stored_batches(self) -> Iterator[pa.RecordBatch]:
        from pyarrow import orc

        with pa.OSFile(str(self.text.path)) as stream:
            file = orc.ORCFile(stream)
            self.edge_count = file.nrows
            yield self.no_rows(file.schema)
            yield from map(file.read_stripe, range(file.nstripes))
