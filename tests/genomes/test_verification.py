import json
from contextlib import nullcontext

import pytest

from eulerstr_spark import InputError, VerificationError, eulertigs, verify
from tests.genomes.support import mirrored, write_fasta

LONG = "GATTACAGGCTTAACGGTCCATAGCAATCGGACTTGACCTAGTTCAGA"


@pytest.fixture
def judge(tmp_path):
    def judge(sequences, strings, k, **options):
        source = write_fasta(tmp_path / "in.fa", sequences)
        return verify(source, write_fasta(tmp_path / "out.fa", strings), k=k, **options)

    return judge


@pytest.mark.parametrize("buffer_edges", [None, 7])
@pytest.mark.parametrize("k", [9, 40])
def test_any_right_result_is_valid_and_each_kind_of_fault_is_named(judge, k, buffer_edges):
    assert judge([LONG], [mirrored(LONG)], k, buffer_edges=buffer_edges)["kmers"] == 49 - k
    first = f"({LONG[:k]}|{mirrored(LONG[:k])})"
    faults = {
        f"lacks 1 {k}-mer of the input, such as {first}": [LONG[1:]],
        f"has 1 {k}-mer that it should not have": [LONG + "C"],
        f"has 1 {k}-mer more than once, such as {first}": [LONG, mirrored(LONG[:k])],
        "has 2 strings, and 1 would do": [LONG[: k + 2], mirrored(LONG[3:])],
        f"string 1 has {k - 1} letters": [LONG, LONG[: k - 1]],
        "string 0 has 0 letters": ["", LONG],
        "string 0 has a letter that is no base": [LONG[: k + 2] + "N" + LONG[3:]],
        f"lacks {49 - k} {k}-mers": [],
    }
    for message, strings in faults.items():
        with pytest.raises(VerificationError, match=message):
            judge([LONG], strings, k, buffer_edges=buffer_edges)


@pytest.mark.parametrize(
    ("strings", "k"),
    [
        (["TTCAGGA", "CAGCACCAG"], 4),  # a closed string that touches the middle of another
        (["AACGT", "GACGT"], 5),  # both end in ACGT, which has only one side
    ],
)
def test_strings_that_could_be_one_are_too_many(judge, strings, k):
    with pytest.raises(VerificationError, match="2 strings, and 1 would do"):
        judge(strings, strings, k)


def test_the_strand_and_the_count_are_part_of_the_claim(judge):
    with pytest.raises(VerificationError, match="lacks 40"):
        judge([LONG], [mirrored(LONG)], 9, forward_only=True)
    with pytest.raises(VerificationError, match="39 9-mers that it should not"):
        judge([LONG, LONG[:9]], [LONG], 9, min_count=2)


@pytest.mark.parametrize(
    ("first", "last", "fault"),
    [
        ("LN:i:6 ab:Z:2 1 1 L:+:1:+", "ab:Z:1", None),
        ("ab:Z:1 1 2", "ab:Z:1", "wrong count for 2 4-mers"),
        ("ab:Z:2 1 1", "ab:Z:10", "wrong count for 1 4-mer, such as (CCCG|CGGG)"),
        ("ab:Z:2 1", "ab:Z:1 1", "string 0 does not have one count for each"),
        ("ab:Z:2 1 1 1", "ab:Z:", "string 0 does not have one count for each"),
        ("ab:Z:2 1 1", "ab:Z:1 1", "string 1 does not have one count for each"),
        ("ab:Z:2 1 1", "ab:Z:1.5", "string 1 does not have one count for each"),
        ("ab:Z:2 1 1", "", "string 1 does not have one count for each"),
    ],
)
def test_counts_are_checked_one_by_one(tmp_path, monkeypatch, first, last, fault):
    monkeypatch.setattr("eulerstr_spark.readers.text.text_file.CHUNK_BYTES", 5)
    source = write_fasta(tmp_path / "in.fa", ["GATTAC", "AATC", "CCCG"])
    (output := tmp_path / "out.fa").write_text(f">0 {first}\nGATTAC\n>1 {last}\nCCCG\n")
    with pytest.raises(VerificationError, match=fault) if fault else nullcontext():
        assert verify(source, output, k=4, counts=True, buffer_edges=5)["kmers"] == 4


def test_several_passes_find_what_one_would(judge, monkeypatch):
    monkeypatch.setattr("eulerstr_spark.genomes.verification.windows.PASS_WORDS", 30)
    assert judge([LONG], [LONG], 9, buffer_edges=20)["kmers"] == 40
    with pytest.raises(VerificationError, match="lacks 20 9-mers"):
        judge([LONG], [LONG[20:]], 9, buffer_edges=20)
    with pytest.raises(VerificationError, match="3 strings, and 1 would do"):
        judge([LONG], [LONG[:20], LONG[12:30], LONG[22:]], 9, buffer_edges=20)


def test_the_report_supplies_the_options_and_must_agree(tmp_path):
    source, output = write_fasta(tmp_path / "in.fa", [LONG, LONG[:20]]), tmp_path / "out.fa"
    report = eulertigs(source, output, 9, min_count=2, engine="local")
    assert verify(source, output)["kmers"] == 12
    with pytest.raises(InputError, match="vouch for itself"):
        verify(tmp_path / "*.fa", output)
    (tmp_path / "out.fa.report.json").write_text(json.dumps(report | {"strings": 2}))
    with pytest.raises(VerificationError, match="the report gives strings as 2"):
        verify(source, output)
    (tmp_path / "out.fa.report.json").unlink()
    with pytest.raises(InputError, match="give k="):
        verify(source, output)
