"""Arrow's own files and streams, which pandas calls Feather."""

from collections.abc import Iterator

import pyarrow as pa

from eulerstr_spark.readers.formats.columnar.record_batches import RecordBatchFile


class FeatherFile(RecordBatchFile):
    title = "Arrow"

    def stored_batches(self) -> Iterator[pa.RecordBatch]:
        with pa.OSFile(str(self.text.path)) as stream:
            if not self.text.magic.startswith(b"ARROW1"):
                batches = pa.ipc.open_stream(stream)
                yield self.no_rows(batches.schema)
                yield from batches
                return
            file = pa.ipc.open_file(stream)
            yield self.no_rows(file.schema)
            yield from map(file.get_batch, range(file.num_record_batches))
