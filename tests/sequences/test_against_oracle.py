import os
import random
from collections import Counter
from itertools import product

import pytest

from eulerstr_spark import eulertigs, verify
from tests.sequence_support import (
    fewest_by_degrees,
    fewest_by_search,
    kmers_of,
    related_sequences,
    strings_in,
    write_fasta,
)

CASES = int(os.environ.get("EULERSTR_SEQUENCES", 8))


def assert_eulertigs(folder, sequences, k, forward_only=False, min_count=1, **options):
    source, output = write_fasta(folder / "in.fa", sequences), folder / "out.fa"
    options |= {"forward_only": forward_only, "min_count": min_count}
    report = eulertigs(source, output, k, engine="local", overwrite=True, **options)
    counts = kmers_of(sequences, k, forward_only)
    wanted = [kmer for kmer, count in counts.items() if count >= min_count]
    strings = strings_in(output)
    assert kmers_of(strings, k, forward_only) == Counter(wanted)
    assert len(strings) == fewest_by_degrees(wanted, forward_only)
    if len(wanted) <= 8:
        assert len(strings) == fewest_by_search(wanted, forward_only)
    totals = {"kmers": len(wanted), "strings": len(strings), "letters": sum(map(len, strings))}
    assert totals.items() <= report.items()
    assert totals.items() <= verify(source, output, **options).items()


@pytest.mark.parametrize("k", [2, 3, 4, 5, 6, 9, 31, 32, 33, 34, 62, 63])
def test_random_sequences_give_each_kmer_once_in_the_fewest_strings(tmp_path, k):
    rng = random.Random(k)
    for case in range(CASES if k < 10 else CASES // 2):
        length = rng.randint(k, 3 * k + 2 * (case % 8))
        sequences = related_sequences(rng, length, rng.randint(1, 4))
        options = {
            "forward_only": case % 4 == 3,
            "min_count": rng.choice([1, 1, 2, 3]),
            "buffer_edges": length if case % 3 == 1 else None,
        }
        assert_eulertigs(tmp_path, sequences, k, **options)


@pytest.mark.parametrize(
    ("sequences", "k", "min_count"),
    [
        (["ACGT"], 4, 1),
        (["ACGT"], 4, 2),  # its own reverse complement, and still seen only once
        (["ACGT", "ACGT"], 4, 2),
        (["AACGTT", "CACGTG", "GACGTC"], 4, 1),
        (["AACGTC", "GACGTG"], 5, 1),
        (["AT" * 40], 34, 3),
        (["A" * 400, "T" * 5], 5, 397),
        (["A" * 400, "T" * 5], 5, 398),
        (["".join(letters) for letters in product("ACGT", repeat=4)], 4, 1),
    ],
)
def test_palindromes_loops_and_the_whole_graph(tmp_path, sequences, k, min_count):
    assert_eulertigs(tmp_path, sequences, k, min_count=min_count)


def test_a_string_goes_on_across_batches_of_steps(tmp_path, monkeypatch):
    monkeypatch.setattr("eulerstr_spark.io.results.stored.BATCH_ROWS", 3)
    rng = random.Random(0)
    sequences = ["".join(rng.choices("ACGT", k=length)) for length in range(20, 500, 40)]
    assert_eulertigs(tmp_path, sequences, 15)
