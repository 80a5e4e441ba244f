import json
import random
from collections import Counter
from itertools import pairwise

import pytest

from eulerstr_spark import InputError, VerificationError, eulertigs, verify
from tests.genomes.support import kmers_of, mirrored, sequence_source, strings_in, write_fasta

BLUNT = "S 1 AACCGT\nS 2 CAGATG\nL 1 + 2 + 0M\n"
BUBBLES = "S a GATTA\nS b C\nS c G\nS d TTGCA\n" + "".join(
    f"L {one} + {other} + 0M\n" for one, other in ("ab", "ac", "bd", "cd")
)


@pytest.fixture
def kmers(tmp_path):
    def kmers(text, k, forward_only=False):
        (tmp_path / "in.gfa").write_text(text.replace(" ", "\t"))
        codes = b"".join(sequence_source(tmp_path / "in.gfa", k).codes())
        return kmers_of([codes.translate(b"ACGT".ljust(256)).decode()], k, forward_only)

    return kmers


def test_the_job_and_its_verifier_take_the_kmers_across_a_link(tmp_path, caplog):
    (source := tmp_path / "in.gfa").write_text(BLUNT.replace(" ", "\t"))
    report = eulertigs(source, output := tmp_path / "out.fa", 5, engine="local")
    assert kmers_of(strings_in(output), 5) == kmers_of(["AACCGTCAGATG"], 5)
    write_fasta(output, ["AACCGT", "CAGATG"])
    with pytest.raises(VerificationError, match="lacks 4 5-mers"):
        verify(source, output)
    older = {"reader_version": report["reader_version"] - 1, "result_bytes": output.stat().st_size}
    (tmp_path / "out.fa.report.json").write_text(json.dumps(report | older))
    eulertigs(source, output, 5, engine="local")
    assert "computing it again" in caplog.text
    assert verify(source, output)["kmers"] == 8


@pytest.mark.parametrize(
    ("text", "sequences"),
    [
        (BLUNT + "L 2 - 1 - 0M\nS 3 GGGGG", ["AACCGTCAGATG", "GGGGG"]),
        ("S 1 AACCGT\nS 2 TTTACG\nL 1 + 2 - 3M\n", ["AACCGTAAA"]),
        ("S 1 AACCGT\nS 2 CCGTAA\nL 1 + 2 + *\n", ["AACCGTAA"]),
        ("S 1 6 AACCGT\nS 2 6 CCGTAA\nE * 1+ 2+ 2 6$ 0 4 4M\n", ["AACCGTAA"]),
        (BUBBLES + "P p a+,b+,d+ *\nW s 0 c 0 9 >a>c>d\n", ["GATTACTTGCA", "GATTAGTTGCA"]),
        (BUBBLES + "P p a+,b+,d+;c+ *\n", ["GATTACTTGCA", "ATTAGTTGC"]),
    ],
)
def test_links_and_paths_spell_their_sequences(kmers, text, sequences):
    forward_only = "+ 2 -" not in text
    assert kmers(text, 5, forward_only) == kmers_of(sequences, 5, forward_only)


@pytest.mark.parametrize("seed", range(30))
def test_a_chain_spells_its_text_once_however_it_is_cut_and_turned(kmers, seed):
    rng = random.Random(seed)
    k, text = rng.randint(2, 9), "".join(rng.choices("ACGT", k=60))
    cuts = [0, *sorted(rng.sample(range(1, 60), rng.randint(1, 30))), 60]
    overlaps = [0, *(rng.randrange(min(k - 1, b - a)) for a, b in pairwise(cuts[:-1]))]
    signs, lines = rng.choices("+-", k=len(overlaps)), []
    for at, (first, stop) in enumerate(pairwise(cuts)):
        segment = text[first - overlaps[at] : stop]
        lines.append(f"S {at} {segment if signs[at] == '+' else mirrored(segment)}")
        lines += [f"L {at - 1} {signs[at - 1]} {at} {signs[at]} {overlaps[at]}M"] * (at > 0)
    rng.shuffle(lines)
    assert kmers("\n".join(lines), k) == kmers_of([text], k)


@pytest.mark.parametrize("seed", range(40))
def test_a_graph_with_cycles_and_turns_has_the_kmers_of_all_its_walks(kmers, seed):
    rng = random.Random(seed)
    k, segments = rng.randint(2, 6), ["".join(rng.choices("ATC", k=n)) for n in (1, 2, 4, 7)]
    steps, overlaps = [way for one in segments for way in (one, mirrored(one))], {}
    for one, other in (rng.choices(range(8), k=2) for _ in range(5)):
        sizes = range(min(len(steps[one]), len(steps[other])))
        overlap = rng.choice([size for size in sizes if steps[one].endswith(steps[other][:size])])
        overlaps[one, other] = overlaps[other ^ 1, one ^ 1] = overlap
    walks = {*enumerate(steps)}
    for _ in range(k - 1):
        walks |= {
            (other, text + steps[other][overlap:])
            for last, text in walks
            for (one, other), overlap in overlaps.items()
            if one == last
        }
    names = [f"{step // 2} {'+-'[step % 2]}" for step in range(8)]
    lines = [f"S {at} {segment}" for at, segment in enumerate(segments)]
    lines += [f"L {names[one]} {names[other]} {size}M" for (one, other), size in overlaps.items()]
    assert set(kmers("\n".join(lines), k)) == set(kmers_of([text for _, text in walks], k))


def test_each_path_counts_and_walks_that_none_takes_do_not(kmers):
    second = "S e A\nS f T\nS g CC\nL d + e + 0M\nL d + f + 0M\nL e + g + 0M\nL f + g + 0M\n"
    paths = "P p a+,b+,d+,e+,g+ *\nP q a+,c+,d+,f+,g+ *\nW s 0 c 0 9 <g<f<d<c<a\n"
    wanted = kmers_of(["GATTACTTGCAACC", "GATTAGTTGCATCC", "GATTAGTTGCATCC"], 9)
    assert kmers(BUBBLES + second + paths, 9) == wanted
    assert Counter(set(wanted)) < kmers(BUBBLES + second, 9)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (BLUNT.replace("0M", "*"), "line 3: a link does not give its overlap"),
        (BLUNT.replace(" + 0M", ""), "line 3: a link needs"),
        (BLUNT + "L 1 + 3 + 0M", r"line 4: '3\+' is no segment"),
        (BLUNT + "L 1 + 2 + 1M", "line 4: an earlier link"),
        (BLUNT + "S 1 A", "line 4: a second segment is named '1'"),
        (BLUNT + "P p", "line 4: a path lacks a field"),
        ("S 1 AC\nS 2 CA\nP p 1+,2+ *", "line 3: a path takes a link that the file lacks"),
        ("S 1 2 AC\nS 2 2 CA\nE * 1+ 2+ 2$ 2$ 0 0 *", "line 3: links of GFA 2 are not followed"),
        ("S 1 A\nS 2 C\nL 1 + 1 + 0M\nL 1 + 2 + 0M\nL 2 + 1 + 0M", "10,000 or more walks"),
    ],
)
def test_a_graph_whose_kmers_are_in_doubt_is_refused(kmers, text, cause):
    with pytest.raises(InputError, match=cause):
        kmers(text, 31)
