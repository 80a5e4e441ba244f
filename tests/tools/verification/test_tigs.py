import json

import pytest

from eulerstr_spark import InputError, VerificationError, eulertigs, verify
from tests.sequence_support import mirrored, write_fasta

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
