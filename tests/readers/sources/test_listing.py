"""What a retry would cure must not get the exit code that forbids one."""

import errno
import gzip
import os

import pyarrow.parquet as pq
import pytest

from eulerstr_spark import InputError, NotEulerianError, ResourceError, check, tour
from eulerstr_spark.readers.sources.file_source import FileSource, InputFiles
from eulerstr_spark.readers.text.text_file import TextFile
from tests.support import write_edges

COMMANDS = {
    "tour": lambda source: tour(source, source.with_name("tour"), engine="local"),
    "check": check,
}
CHANGES = {
    "added": lambda folder: write_edges(folder / "c.parquet", [(3, 1)]),
    "removed": lambda folder: (folder / "b.parquet").unlink(),
    "half rewritten": lambda folder: (folder / "b.parquet").write_bytes(b"PAR1\x15"),
    "rewritten": lambda folder: write_edges(folder / "b.parquet", [(7, 8), (9, 10)]),
}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    write_edges(tmp_path / "in/a.parquet", [(1, 2)])
    write_edges(tmp_path / "in/b.parquet", [(2, 3)])
    return tmp_path / "in"


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("moment", [(InputFiles, "__init__"), (FileSource, "batches")])
def test_a_file_that_changes_during_the_run(folder, monkeypatch, command, change, moment):
    real = getattr(*moment)
    monkeypatch.setattr(*moment, lambda *a, **k: (CHANGES[change](folder), real(*a, **k))[1])
    with pytest.raises(ResourceError, match="changed while it was being read"):
        COMMANDS[command](folder)


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("number", [errno.ECONNRESET, errno.EIO, errno.ESTALE])
def test_storage_that_fails_under_a_reader(folder, monkeypatch, command, number):
    def fail(*_, **__):
        raise OSError(number, os.strerror(number))

    packed = folder.with_name("edges.csv.gz")
    packed.write_bytes(gzip.compress(b"1,2\n2,1\n"))
    monkeypatch.setattr(pq.ParquetFile, "iter_batches", fail)
    monkeypatch.setattr(TextFile, "_decoded", fail)
    for source in (folder, packed):
        with pytest.raises(ResourceError, match=os.strerror(number)):
            COMMANDS[command](source)


def test_a_refusal_that_would_come_again_keeps_its_code(folder):
    with pytest.raises(NotEulerianError):
        COMMANDS["tour"](folder)
    CHANGES["half rewritten"](folder)
    with pytest.raises(InputError, match="not a readable Parquet file"):
        COMMANDS["tour"](folder)


def test_a_pipe_among_the_parts_is_not_waited_for(folder):
    os.mkfifo(folder / "c.parquet")
    with pytest.raises(InputError, match="a pipe"):
        check(folder)
