import json
import os
import random
from contextlib import nullcontext

import pytest

from eulerstr_spark import InputError, VerificationError, eulertigs, verify
from tests.genomes.support import (
    fewest_by_degrees,
    kmers_of,
    mirrored,
    related_sequences,
    write_fasta,
)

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


@pytest.mark.parametrize("k", [2, 3, 4, 5, 6, 7, 33, 34])
def test_any_strings_of_the_right_kmers_are_told_how_many_would_do(judge, k):
    rng = random.Random(k)
    for case in range(int(os.environ.get("EULERSTR_SEQUENCES", 8))):
        forward_only, sequences = case % 4 == 3, related_sequences(rng, rng.randint(k, 5 * k), 3)
        sequences += [rng.choice(sequences)[: k + 2] * 3]
        kmers, strings = [*kmers_of(sequences, k, forward_only)], []
        for kmer in kmers if case % 2 else rng.sample(kmers, len(kmers)):
            ways = [kmer] if forward_only else rng.sample([kmer, mirrored(kmer)], 2)
            fitting = [(at, way) for at, old in enumerate(strings) for way in ways]
            if fitting := [(at, way) for at, way in fitting if strings[at].endswith(way[:-1])]:
                at, way = rng.choice(fitting)
                strings[at] += way[-1]
            else:
                strings.append(ways[0])
        fewest = fewest_by_degrees(kmers, forward_only)
        refused = pytest.raises(VerificationError, match=f"and {fewest} would do")
        with refused if len(strings) > fewest else nullcontext():
            judge(sequences, strings, k, forward_only=forward_only, buffer_edges=9 * k)


def test_a_kmer_is_counted_beyond_what_one_row_holds(tmp_path):
    source = write_fasta(tmp_path / "in.fa", ["A" * 40_004])
    (output := tmp_path / "out.fa").write_text(">0 ab:Z:40000\nTTTTT\n")
    assert verify(source, output, k=5, counts=True)["kmers"] == 1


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
