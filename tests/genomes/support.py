"""Sequences for tests, and an oracle in plain Python that shares nothing with the product."""

from collections import Counter
from functools import cache

import networkx as nx

from eulerstr_spark.genomes.options import SequenceOptions
from eulerstr_spark.genomes.source import SequenceSource
from eulerstr_spark.readers.sources import watch_input


def mirrored(text):
    return text[::-1].translate(str.maketrans("ACGT", "TGCA"))


def kmers_of(sequences, k, forward_only=False):
    found = [text[at : at + k] for text in sequences for at in range(len(text) - k + 1)]
    found = [kmer for kmer in found if set(kmer) <= set("ACGT")]
    return Counter(found if forward_only else [min(kmer, mirrored(kmer)) for kmer in found])


def fewest_by_search(kmers, forward_only):
    """Tries every order and strand of the k-mers, and so rests on no theorem."""

    @cache
    def fewest(left, end):
        return min(
            (
                (way[:-1] != end) + fewest(left - {kmer}, way[1:])
                for kmer in left
                for way in ({kmer} if forward_only else {kmer, mirrored(kmer)})
            ),
            default=0,
        )

    return fewest(frozenset(kmers), None)


def fewest_by_degrees(kmers, forward_only):
    def vertex(text):
        return text if forward_only else min(text, mirrored(text))

    graph = nx.Graph((vertex(kmer[:-1]), vertex(kmer[1:])) for kmer in kmers)
    surplus = Counter()
    for kmer in kmers:
        surplus[vertex(kmer[:-1])] += 1 if vertex(kmer[:-1]) == kmer[:-1] else -1
        surplus[vertex(kmer[1:])] -= 1 if vertex(kmer[1:]) == kmer[1:] else -1

    def ends(name):
        is_one_sided = not forward_only and name == mirrored(name)
        return surplus[name] % 2 if is_one_sided else abs(surplus[name])

    return sum(max(1, sum(map(ends, part)) // 2) for part in nx.connected_components(graph))


def related_sequences(rng, length, count):
    """Mutated parts of one ancestor, on either strand, with hairpins, repeats and a few N."""
    ancestor = "".join(rng.choices(rng.choice(["ACGT", "ACGT", "AT", "AAAC"]), k=length))
    sequences = []
    for _ in range(count):
        text = ancestor[rng.randrange(length // 3 + 1) :][: rng.randint(length // 2, length)]
        text += rng.choice(["", "", text, mirrored(text), "C" + mirrored(text)])
        letters = [rng.choice("ACGTN") if rng.random() < 1 / length else old for old in text]
        sequences.append(rng.choice([str, mirrored])("".join(letters)))
    return sequences


def write_fasta(path, sequences):
    path.write_text("".join(f">r{number}\n{text}\n" for number, text in enumerate(sequences)))
    return path


def strings_in(path):
    lines = path.read_text().splitlines()
    assert lines[0::2] == [f">{number}" for number in range(len(lines) // 2)]
    return lines[1::2]


def counted_strings_in(path):
    """Each string, with the counts in its header."""
    lines = path.read_text().splitlines()
    for number, (header, text) in enumerate(zip(lines[0::2], lines[1::2], strict=True)):
        name, counts = header.split(" ab:Z:")
        assert name == f">{number} LN:i:{len(text)}"
        yield text, [int(count) for count in counts.split(" ")]


def sequence_source(name, k=5, **options):
    with watch_input(name) as listing:
        return SequenceSource(listing, SequenceOptions(k, **options))
