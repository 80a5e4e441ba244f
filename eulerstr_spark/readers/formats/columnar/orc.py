"""ORC, a stripe at a time."""

from collections.abc import Iterator

import pyarrow as pa

from eulerstr_spark.readers.formats.columnar.record_batches import RecordBatchFile
from eulerstr_spark.readers.text.text_file import TextFile


class OrcFile(RecordBatchFile):
    title = "ORC"

    @classmethod
    def has_magic(cls, text: TextFile) -> bool:
        """Test for the magic word and binary data, since text may start with the gene ORC1."""
        return text.magic.startswith(b"ORC") and min(text.magic) < ord("\t")

    def stored_batches(self) -> Iterator[pa.RecordBatch]:
        from pyarrow import orc

        with pa.OSFile(str(self.text.path)) as stream:
            file = orc.ORCFile(stream)
            self.edge_count = file.nrows
            yield self.no_rows(file.schema)
            yield from map(file.read_stripe, range(file.nstripes))
