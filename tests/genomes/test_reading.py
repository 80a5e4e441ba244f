import bz2
import gzip
import lzma
import os
import random
import zipfile
import zlib

import pyarrow as pa
import pytest

from eulerstr_spark import InputError
from eulerstr_spark.genomes.shards import read_in_shards, shard_codes
from eulerstr_spark.runtime.checkpoints import Checkpoints
from eulerstr_spark.runtime.exchange import Channel, Exchange, task
from eulerstr_spark.runtime.exchange.engine import LocalEngine
from eulerstr_spark.runtime.storage import LocalLocation
from tests.genomes.support import sequence_source

FASTA = b">one a cat\nGATTACA\n>empty\n>two > three\nCCNGT\n"
FASTQ = b"@one a cat\nGATTACA\n+\n@IIII>I\n@two\nCCNGT\n+two\n+IIII\n@empty\n\n+\n\n"
GFA = b"S\t1\tGATTACA\nS\t2\tCC\nL\t1\t+\t2\t-\t0M\nL\t2\t-\t2\t-\t1M\nP\tp\t1+,2-\t*\n"
GFA += b"W\ts\t0\tc\t0\t9\t>2<1\n"
BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")


def bgzf_block(data):
    body = zlib.compress(data, wbits=-15) + gzip.compress(data)[-8:]
    return BGZF_END[:16] + (len(body) + 17).to_bytes(2, "little") + body


def records_of(name):
    codes = b"".join(sequence_source(name).codes())
    return codes.translate(b"ACGT>NN".ljust(256)).decode().split(">")[1:]


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "input").write_bytes(data)
        return records_of(tmp_path / "input")

    return read


@pytest.mark.parametrize(
    "data",
    [
        FASTA,
        FASTA.lower().replace(b"t", b"u"),
        FASTA.replace(b"\n", b"\r\n") + b"\x1a",
        FASTA.replace(b"\n", b"\r").rstrip(),
        b"\n \n" + FASTA.replace(b"GATTACA", b"GA \nTT\tA\n\n  CA").replace(b">two", b" >two"),
        b"; a cat\n# > a tag\n" + FASTA.replace(b"TTA", b"TT\n;a cat\nA"),
        FASTA.decode().replace("cat", "chät").encode("utf-8-sig"),
        FASTA.decode().replace("cat", "chät").encode("cp1252"),
        FASTA.decode().encode("utf-16"),
        gzip.compress(FASTA[:14]) + gzip.compress(FASTA[14:]),
        bgzf_block(FASTA) + BGZF_END,
        bz2.compress(FASTA),
        lzma.compress(FASTA),
        pa.compress(FASTA, "zstd", asbytes=True),
    ],
    ids=range(14),
)
def test_fasta_is_read_however_it_was_saved_and_wherever_a_chunk_ends(read, monkeypatch, data):
    for size in (1, 2, 3, 7, 1000):
        monkeypatch.setattr("eulerstr_spark.readers.text.text_file.CHUNK_BYTES", size)
        assert read(data) == ["GATTACA", "", "CCNGT"]


@pytest.mark.parametrize(
    "data",
    [
        FASTQ,
        FASTQ.rstrip(),
        FASTQ.replace(b"\n", b" \t\n"),
        b"\n" + FASTQ.replace(b"\n", b"\r\n") + b"\r\n\r\n",
        gzip.compress(FASTQ.replace(b"cat", "chät".encode())),
        FASTQ.replace(b"TTA", b"T\nTA").replace(b"@IIII>I", b"@I\n@I\n+>I"),
        b"# a cat\nH\tVN:Z:1.0\nS\t1\tGATTACA\tLN:i:7\nL\t1\t+\t2\t-\t4M\n"
        b"x\t1\t7\nH\nS\tcat\tCCNGT\nS\t3\t\n",
        b"S\ta\t7\tGATTACA\nS\tc\t5\tCCNGT\tRC:i:2\nS\t3\t0\t",
    ],
    ids=range(8),
)
def test_so_are_fastq_and_gfa(read, monkeypatch, data):
    for size in (1, 5, 1000):
        monkeypatch.setattr("eulerstr_spark.readers.text.text_file.CHUNK_BYTES", size)
        assert read(data) == ["GATTACA", "CCNGT", ""]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (gzip.compress(FASTA * 99)[:-9], "gzip archive is truncated"),
        (bgzf_block(FASTA), "truncated: bgzip's end is missing"),
        (FASTQ[:25], "line 4: the FASTQ is truncated"),
        (FASTQ[:20], "the FASTQ is truncated"),
        (FASTQ[:15], "the FASTQ is truncated"),
        (FASTQ.replace(b">I", b">II"), "line 4: the FASTQ is truncated or damaged"),
        (FASTQ.replace(b">I", b">"), "line 5: the FASTQ is truncated or damaged"),
        (FASTQ + FASTA, "line 13: the FASTQ is truncated or damaged"),
        (FASTA + FASTQ, "line 6: a line of FASTQ inside FASTA"),
        (b"S\t1\tACGT\nS\t2\t*\n", r"line 2: a segment has \*"),
        (b"S\t1\nS\t2\tACGT\n", "line 1: .* lacks a field"),
        (b"S\t1\tACGT\nACGT\n", "line 2: this is no line of GFA"),
        (b"S\t1\tACGT\nc", "line 2: this is no line of GFA"),
        (b"S\t1\tACGT\n" + FASTA, "line 2: this is no line of GFA"),
        (b">insulin\nMALWMRLLPLLALLALWGPDPAAA*\n", "looks like protein"),
        (FASTA.rstrip() + FASTA, "line 5: a > inside a sequence"),
        (b"GATTACA\n", "not FASTA, FASTQ or GFA: it begins with 'GATTACA'"),
        (b"@HD\tVN:1.6\n", "SAM, BAM or CRAM"),
        (FASTA + bytes(9), "NUL byte"),
    ],
    ids=range(19),
)
def test_what_cannot_be_read_is_refused_with_the_cause(read, data, cause):
    with pytest.raises(InputError, match=cause):
        read(data)


@pytest.mark.parametrize("start", [b">", b">a\nAC\n;", b"@", b"S\t1\tAC\n#", b">a ab:Z:"])
def test_a_small_file_that_unpacks_to_no_sequence_is_refused(read, monkeypatch, start):
    monkeypatch.setattr("eulerstr_spark.readers.text.text_file.ALWAYS_ALLOWED_BYTES", 1 << 16)
    with pytest.raises(InputError, match="expands beyond the limit"):
        read(gzip.compress(start + b"1" * 10**6))


@pytest.mark.parametrize("record", [FASTA, FASTQ])
def test_strains_may_pack_to_almost_nothing(read, monkeypatch, record):
    monkeypatch.setattr("eulerstr_spark.readers.text.text_file.ALWAYS_ALLOWED_BYTES", 1 << 16)
    strain = record.replace(b"GATTACA", b"GATTACA" * 100).replace(b"@IIII>I", b"I" * 700)
    assert read(bz2.compress(strain * 1000)).count("GATTACA" * 100) == 1000


def test_damaged_files_are_refused_or_read_alike_wherever_a_chunk_ends(read, monkeypatch):
    def outcome(data, size):
        monkeypatch.setattr("eulerstr_spark.readers.text.text_file.CHUNK_BYTES", size)
        try:
            return read(data)
        except InputError as error:
            return "protein" if "protein" in str(error) else None

    rng, outcomes = random.Random(0), set()
    for _ in range(int(os.environ.get("EULERSTR_SEQUENCES", 8)) * 20):
        data = bytearray(rng.choice([FASTA, FASTQ, GFA, GFA]))
        for at in rng.sample(range(len(data)), rng.randint(1, 3)):
            added = rng.choices(b"\t\t\n\n\r +-*>@<;,#019MSLPWEAa\x1a\xe4", k=rng.randrange(3))
            data[at : at + rng.choice([0, 1, 1, 2, 9, 99])] = added
        outcomes.add((whole := outcome(data, 1000)) is None)
        assert outcome(data, rng.randint(1, 9)) in (whole, "protein"), data  # by its first chunk
    assert outcomes == {True, False}


def test_an_archive_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "genomes.zip", "w") as archive:
        archive.writestr("one.fa", FASTA)
    with pytest.raises(InputError, match="unpack it"):
        records_of(tmp_path / "genomes.zip")


def test_a_folder_or_a_glob_is_read_in_order_without_its_indexes(tmp_path):
    files = {
        "a.fa": b">a\nAC",
        "a.fa.fai": b"a\t2\t3\t2\t3\n",
        "b.fq": b"@b\nGT\n+\nII",
        "c.fa": b"",
    }
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    assert records_of(tmp_path) == records_of(tmp_path / "*.f*") == ["AC", "GT"]


def test_other_letters_are_counted_and_only_strange_ones_get_a_warning(tmp_path):
    for letters, warnings in (("NNNNNNNNNNNNNNRY-", 0), ("E?", 1)):
        (tmp_path / "in.fa").write_text(f">a\nACGT{letters}ACGT\n")
        source = sequence_source(tmp_path / "in.fa")
        list(source.codes())
        assert (source.counts["records"], source.counts["letters"]) == (1, 8 + len(letters))
        assert source.counts["other_letters"] == len(letters)
        assert len(source.notes.sentences) == warnings


def shards_of(source, work):
    @task()
    def tell(task, shard):
        return {"codes": shard_codes(shard)[1:-1].tolist()}

    exchange = Exchange(LocalEngine(), Checkpoints(LocalLocation(work)), 9)
    shards = read_in_shards(exchange, source)
    codes = sum((exchange.finished(name)["shards"] for name in shards.stages), Channel())
    return [one["codes"] for one in exchange.run("tell", tell, shards.count, shard=codes).results]


@pytest.mark.parametrize("task_bytes", [5, 13, 1000])
def test_tasks_read_what_one_stream_would(tmp_path, monkeypatch, caplog, task_bytes):
    caplog.set_level("INFO", "eulerstr")
    monkeypatch.setattr("eulerstr_spark.genomes.shards.TASK_BYTES", task_bytes)
    monkeypatch.setattr("eulerstr_spark.genomes.shards.MOST_CODES", 99)
    (folder := tmp_path / "in").mkdir()
    files = {
        "a": FASTA.replace(b"TTA", b"T\r\nTE\nA"),
        "b": gzip.compress(FASTA * 9),  # too many letters for a task
        "c": FASTQ * 2,
        "d": b"",
        "e": b"@a\nAC\nGT\nAA\n+\n@I\nII\n+I\n" * 2,  # its qualities look like a record
        "f": b"S\t1\tGATTACA\nL\t1\t+\t1\t-\t0M\nS\t2\tCC\n",
    }
    for name, data in files.items():
        (folder / name).write_bytes(data)
    whole, source = sequence_source(folder, 4), sequence_source(folder, 4, buffer_edges=50)
    codes = list(b"".join(whole.codes()))
    wanted = [codes[first : first + 53] for first in range(0, len(codes) - 3, 50)]
    assert shards_of(source, tmp_path / "work") == wanted
    assert (source.counts, source.notes.sentences) == (whole.counts, whole.notes.sentences)
    if task_bytes < 1000:
        assert "the driver reads 3 files" in caplog.text


def test_a_fault_in_a_split_file_is_named_by_its_line(tmp_path, monkeypatch):
    monkeypatch.setattr("eulerstr_spark.genomes.shards.TASK_BYTES", 40)
    (tmp_path / "in.fq").write_bytes(FASTQ * 3 + FASTQ.replace(b">I", b">II") + FASTQ)
    with pytest.raises(InputError, match="line 40: the FASTQ is truncated or damaged"):
        shards_of(sequence_source(tmp_path / "in.fq"), tmp_path / "work")
