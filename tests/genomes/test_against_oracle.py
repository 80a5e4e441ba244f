import os
import random
from collections import Counter
from itertools import product

import pytest

from eulerstr_spark import eulertigs, verify
from eulerstr_spark.runtime.exchange import Exchange
from tests.genomes.support import (
    counted_strings_in,
    fewest_by_degrees,
    fewest_by_search,
    kmers_of,
    mirrored,
    related_sequences,
    strings_in,
    write_fasta,
)

CASES = int(os.environ.get("EULERSTR_SEQUENCES", 8))
USUAL_K = [2, 3, 4, 5, 6, 9, 12, 31, 32, 33, 34, 64, 65, 66, 97, 126, 127]


def assert_eulertigs(folder, sequences, k, forward_only=False, min_count=1, **options):
    source, output = write_fasta(folder / "in.fa", sequences), folder / "out.fa"
    options |= {"forward_only": forward_only, "min_count": min_count}
    report = eulertigs(source, output, k, engine="local", overwrite=True, **options)
    counts = kmers_of(sequences, k, forward_only)
    wanted = [kmer for kmer, count in counts.items() if count >= min_count]
    if options.get("counts"):
        strings = [text for text, _ in counted_strings_in(output)]
        for text, written in counted_strings_in(output):
            assert written == [counts[kmer] for kmer in kmers_of([text], k, forward_only)]
    else:
        strings = strings_in(output)
    assert kmers_of(strings, k, forward_only) == Counter(wanted)
    assert len(strings) == fewest_by_degrees(wanted, forward_only)
    if len(wanted) <= 8:
        assert len(strings) == fewest_by_search(wanted, forward_only)
    totals = {"kmers": len(wanted), "strings": len(strings), "letters": sum(map(len, strings))}
    assert totals.items() <= report.items()
    assert totals.items() <= verify(source, output, **options).items()


@pytest.mark.parametrize("k", range(2, 128) if CASES > 8 else USUAL_K)
def test_random_sequences_give_each_kmer_once_in_the_fewest_strings(tmp_path, k):
    rng = random.Random(k)
    for case in range(CASES if k < 6 else max(3, CASES // 3)):
        length = rng.randint(k, 3 * k + 2 * (case % 8))
        sequences = related_sequences(rng, length, rng.randint(1, 4))
        options = {
            "forward_only": (case + k) % 4 == 3,
            "min_count": rng.choice([1, 1, 2, 3]),
            "buffer_edges": length if case % 3 == 1 else None,
            "counts": case % 3 != 2,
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
    assert_eulertigs(tmp_path, sequences, k, min_count=min_count, counts=True)


@pytest.mark.parametrize("k", [8, 31, 127])
def test_what_strains_minimisers(tmp_path, k):
    rng = random.Random(k)
    arm = "".join(rng.choices("ACGT", k=150))
    tandem = [arm[:period] * (400 // period) for period in (1, 2, 3, 7, 20)]
    short = [arm[:length] for length in (0, 1, k - 2, k - 1, k)]
    sequences = [*tandem, *short, arm + mirrored(arm), "AT" * 200, "T" * 5000, "N" * 200]
    assert_eulertigs(tmp_path, sequences, k, counts=True, min_count=1 + k % 2)


def test_repeats_travel_once_for_each_shard(tmp_path, monkeypatch):
    real, sent = Exchange.release, []

    def release(exchange, *stages):
        sent.extend(size for stage in stages for size in stage.sizes.get("super_kmers", []))
        real(exchange, *stages)

    monkeypatch.setattr(Exchange, "release", release)
    source = write_fasta(tmp_path / "in.fa", ["A" * 400_000, "GATTACA" * 50_000])
    assert eulertigs(source, tmp_path / "out.fa", 31, engine="local")["kmers"] == 8
    assert 0 < sum(sent) < 2000


@pytest.mark.parametrize("counts", [False, True])
def test_a_string_goes_on_across_stretches_parts_and_batches(tmp_path, monkeypatch, counts):
    monkeypatch.setattr("eulerstr_spark.readers.results.BATCH_ROWS", 3)
    monkeypatch.setattr("eulerstr_spark.genomes.stretches.MOST_KMERS", 40)
    monkeypatch.setattr("eulerstr_spark.genomes.job.PARTITION_EDGES", 64)
    rng = random.Random(0)
    sequences = ["".join(rng.choices("ACGT", k=length)) for length in range(20, 500, 40)]
    assert_eulertigs(tmp_path, [*sequences, sequences[-1][99:300]], 15, counts=counts)
