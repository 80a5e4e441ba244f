from dataclasses import dataclass

import pyarrow as pa
import pytest

from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.sources import EdgeSource, open_source, read_through
from eulerstr_spark.readers.text import text_file as text


@dataclass
class Reading:
    source: EdgeSource
    table: pa.Table

    @property
    def edges(self):
        return list(zip(self.column(0), self.column(1), strict=True))

    @property
    def notes(self):
        return " ".join(self.source.notes)

    @property
    def warnings(self):
        return " ".join(note for note in self.source.notes if type(note) is not str)

    def column(self, name):
        return self.table[name].to_pylist()


@pytest.fixture(scope="session")
def read_path():
    def read(path, **options):
        source = open_source(path, ReadOptions(**options))
        batches = read_through(lambda: list(source.batches()))
        return Reading(source, pa.Table.from_batches(batches, source.schema))

    return read


@pytest.fixture(scope="session")
def read(tmp_path_factory, read_path):
    """Save text or bytes as a file, and read it. ``chunk_bytes`` makes block borders frequent."""
    folder = tmp_path_factory.mktemp("inputs")

    def save_and_read(content, name="edges.txt", chunk_bytes=text.CHUNK_BYTES, **options):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(text, "CHUNK_BYTES", chunk_bytes)
            return read_path(folder / name, **options)

    return save_and_read
