import gzip
import json
import random
from pathlib import Path

import pytest

from eulerstr_spark import InputError, ResourceError, eulertigs, verify
from eulerstr_spark.cli import main
from eulerstr_spark.genomes.formats import SequenceFile
from eulerstr_spark.job.lock import lock_output
from eulerstr_spark.runtime.exchange.engine import LocalEngine
from eulerstr_spark.runtime.storage import LocalLocation
from tests.genomes.support import related_sequences, write_fasta
from tests.support import ROOT, run, snapshot

LOCAL = {"engine": "local"}


@pytest.fixture(autouse=True)
def genome(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_fasta(tmp_path / "in.fa", related_sequences(random.Random(5), 120, 5))


def test_the_command_writes_a_file_a_packed_one_or_standard_output(capsysbinary):
    for output in ("out.fa", "out.fa.gz", "-"):
        assert main(["tigs", "in.fa", output, "-k", "11", "--engine", "local"]) == 0
    text = Path("out.fa").read_bytes()
    assert capsysbinary.readouterr().out == gzip.decompress(Path("out.fa.gz").read_bytes()) == text
    assert main(["verify", "in.fa", "out.fa.gz"]) == 0
    assert capsysbinary.readouterr().out.startswith(b"valid (tigs): ")
    assert main(["verify", "in.fa", "out.fa", "-k", "10"]) == 4


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("in.fa out.fa", "-k must be a whole number from 2 to 127"),
        ("in.fa out.fa -k 1", "from 2 to 127, not 1"),
        ("in.fa out.fa -k 128", "from 2 to 127, not 128"),
        ("in.fa out.fa -k 5 --min-count 0", "--min-count must be"),
        ("in.fa out.csv -k 5", "OUTPUT must end in .fa"),
        ("in.fa in.fa -k 5 --overwrite", "holds the input"),
        ("in.fa protein.fa -k 5", "looks like an input"),
        ("protein.fa out.fa -k 5", "looks like protein"),
        ("in.fa protein.fa -o protein.fa -k 5 --overwrite", "holds the input"),
        ("in.fa ./in.fa -o out.fa -k 5", "among the inputs twice"),
        ("--input-list in.fa -o out.fa -k 5", "holds sequences"),
        ("-o out.fa -k 5", "no input is given"),
    ],
)
def test_a_refusal_exits_2_and_leaves_everything_as_it_was(tmp_path, capsys, arguments, cause):
    write_fasta(tmp_path / "protein.fa", ["MALWMRLLPLLALLALWGPDPAAA"])
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(["tigs", *arguments.split(), "--engine", "local"]) == 2
    assert cause in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_several_inputs_are_read_as_one_however_they_are_named(genome, capsys):
    Path("more").mkdir()
    other = write_fasta(Path("more/b c.fa"), related_sequences(random.Random(6), 120, 2))
    Path("joined.fa").write_text(genome.read_text() + other.read_text())
    Path("in.fa.fai").write_text("r0\t120\n")
    Path("more/list.txt").write_bytes(b"# strains\r\nin.fa\r\n\r\nb c.fa\r\n")
    report = eulertigs([genome, other], "out.fa", 11)
    assert verify([genome, other], "out.fa")["kmers"] == report["kmers"]
    assert eulertigs("joined.fa", "joined.fna", 11)["kmers"] == report["kmers"]
    for inputs in (["in.fa", "in.fa.fai", "--quiet", str(other)], ["--input-list=more/list.txt"]):
        assert main(["tigs", "-k", "11", *inputs, "-o", "-"]) == 0
        assert capsys.readouterr().out == Path("out.fa").read_text()
        assert main(["verify", *inputs, "out.fa"]) == 0
        capsys.readouterr()
    with pytest.raises(InputError, match="overwrite"):
        eulertigs([genome], "out.fa", 11)
    with pytest.raises(SystemExit, match="2"):
        main(["tigs", "in.fa", "joined.fa", "out.fa", "-k", "11", "--overwrite"])
    assert "--output" in capsys.readouterr().err
    write_fasta(Path("more/in.fa"), [])
    with pytest.raises(InputError, match="both beside the list and in the current folder"):
        eulertigs([], "new.fa", 11, input_list="more/list.txt")


@pytest.mark.parametrize(("sequences", "cause"), [([], "no records"), (["ACGT"], "40 bases")])
def test_no_kmers_give_an_empty_result_and_a_warning(genome, caplog, sequences, cause):
    assert eulertigs(write_fasta(genome, sequences), "out.fa", 40, **LOCAL)["strings"] == 0
    assert Path("out.fa").read_bytes() == b""
    assert cause in caplog.text
    assert verify(genome, "out.fa")["kmers"] == 0


@pytest.mark.parametrize("options", [{}, {"counts": True}, {"min_count": 2}])
def test_counts_in_the_input_get_a_warning_where_they_would_matter(caplog, options):
    assert not eulertigs("in.fa", "counted.fa", 11, counts=True, **LOCAL)["notes"]
    eulertigs("counted.fa", "out.fa", 11, **options, **LOCAL)
    assert ("ab:Z:, and they are ignored" in caplog.text) == bool(options)


def test_a_rerun_changes_nothing_and_another_job_needs_overwrite(tmp_path):
    report = eulertigs("in.fa", "out.fa", 11, **LOCAL)
    assert report == json.loads(Path("out.fa.report.json").read_text())
    before = snapshot(tmp_path)
    assert eulertigs("in.fa", "out.fa", 11, min_count=1, counts=False, **LOCAL) == report
    for other in ({"k": 12}, {"k": 11, "forward_only": True}, {"k": 11, "min_count": 2}):
        with pytest.raises(InputError, match="overwrite=True"):
            eulertigs("in.fa", "out.fa", **other, **LOCAL)
    assert snapshot(tmp_path) == before
    assert eulertigs("in.fa", "out.fa", 12, overwrite=True, **LOCAL)["options"]["k"] == 12


def test_a_second_run_is_kept_out(tmp_path):
    held = lock_output([LocalLocation(tmp_path / ".out.fa.eulerstr")], "out.fa")
    with held, pytest.raises(ResourceError, match="another run"):
        eulertigs("in.fa", "out.fa", 11, **LOCAL)


def test_a_run_that_is_stopped_at_every_stage_repeats_none_and_reads_once(monkeypatch):
    options = {"buffer_edges": 300, **LOCAL}
    eulertigs("in.fa", "whole.fa", 11, **options)
    real, begun, finished = LocalEngine.run, set(), []

    def stop_once(engine, work, *arguments):
        if work.label in ("read", "deal"):
            return real(engine, work, *arguments)
        if work.label not in begun:
            begun.add(work.label)
            raise KeyboardInterrupt
        finished.append(work.label)
        return real(engine, work, *arguments)

    monkeypatch.setattr(LocalEngine, "run", stop_once)
    for _ in range(99):
        try:
            report = eulertigs("in.fa", "out.fa", 11, **options)
            break
        except KeyboardInterrupt:
            assert not Path("out.fa").exists()
            monkeypatch.setattr(SequenceFile, "codes", None)
    assert report["resumed"]
    assert len(finished) == len(begun) > 10
    assert Path("out.fa").read_text() == Path("whole.fa").read_text()
    assert not Path(".out.fa.eulerstr").exists()


@pytest.mark.spark
@pytest.mark.slow
def test_spark_gives_the_same_strings(spark):
    eulertigs("in.fa", "local.fa", 35, buffer_edges=400, counts=True, **LOCAL)
    assert eulertigs("in.fa", "spark.fa", 35, buffer_edges=400, counts=True)["engine"] == "spark"
    assert Path("spark.fa").read_text() == Path("local.fa").read_text()


@pytest.mark.process
def test_the_job_script_runs_through_spark_submit():
    script = ROOT / "jobs" / "eulertigs.py"
    done = run("spark-submit", "--master", "local[2]", script, "in.fa", "out.fa", "-k", "11")
    assert done.returncode == 0, done.stdout + done.stderr
    assert json.loads(Path("out.fa.report.json").read_text())["engine"] == "spark"
    assert run("eulerstr", "verify", "in.fa", "out.fa", "--engine", "spark").returncode == 0
