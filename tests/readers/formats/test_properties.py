"""Random graphs, saved in random ways, whole and damaged."""

import csv
import io
import json
import re
from collections import Counter
from xml.sax.saxutils import quoteattr

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eulerstr_spark.core.errors import InputError

seeded = settings(derandomize=True, deadline=None, max_examples=40, database=None)
chunk_sizes = st.sampled_from([7, 64, 1 << 20])
line_ends = st.sampled_from(["\n", "\r\n", "\r"])
encodings = st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])
awkward_text = st.text("ab0 ,;|\t\n\"'#%é", max_size=6).map(lambda text: f"v{text}w")
simple_edges = st.lists(
    st.tuples(st.integers(1, 9), st.integers(10, 19)), min_size=2, max_size=12, unique=True
).map(sorted)


def lines_of(edges, form):
    return "".join(form.format(*edge) + "\n" for edge in edges)


def as_metis(edges):
    arcs = edges + [edge[::-1] for edge in edges]
    lists = (" ".join(str(dst) for src, dst in arcs if src == vertex) for vertex in range(1, 20))
    return f"19 {len(edges)}\n" + "\n".join(lists) + "\n"


def as_graphml(edges):
    quoted = [(quoteattr(str(src)), quoteattr(str(dst))) for src, dst in edges]
    return f"<graphml><graph>\n{lines_of(quoted, '<edge source={} target={}/>')}</graph></graphml>"


WRITERS = {
    "csv": lambda edges: "src,dst,name\n" + lines_of(edges, '{},{},"x, y"'),
    "spaces": lambda edges: "# edges\n" + lines_of(edges, " {}  {}"),
    "konect": lambda edges: f"% sym unweighted\n% {len(edges)} 19 19\n" + lines_of(edges, "{} {}"),
    "mtx": lambda edges: (
        f"%%MatrixMarket matrix coordinate real general\n19 19 {len(edges)}\n"
        + lines_of(edges, "{} {} 1.5")
    ),
    "dimacs": lambda edges: f"c x\np sp 19 {len(edges)}\n" + lines_of(edges, "a {} {} 3"),
    "metis": as_metis,
    "jsonl": lambda edges: "\n".join(json.dumps({"src": u, "dst": v, "w": 0.5}) for u, v in edges),
    "graphml": as_graphml,
}


@pytest.mark.parametrize("form", WRITERS)
@settings(seeded, max_examples=15)
@given(simple_edges, line_ends, encodings, chunk_sizes)
def test_every_format_is_detected_however_it_was_saved(read, form, edges, end, encoding, chunk):
    content = WRITERS[form](edges).replace("\n", end).encode(encoding)
    assert read(content, chunk_bytes=chunk).edges == edges


@settings(seeded, max_examples=100)
@given(
    st.lists(st.tuples(awkward_text, awkward_text, awkward_text), min_size=1, max_size=8),
    st.sampled_from(",;|\t"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    chunk_sizes,
)
def test_whatever_the_csv_module_writes_is_read_back(read, rows, delimiter, quoting, chunk):
    saved = io.StringIO()
    csv.writer(saved, delimiter=delimiter, quoting=quoting).writerows([("src", "dst", "n"), *rows])
    table = read(saved.getvalue(), chunk_bytes=chunk).table
    assert [tuple(row.values()) for row in table.to_pylist()] == rows


@pytest.mark.parametrize("form", WRITERS)
@seeded
@given(simple_edges, st.integers(0, 999), st.integers(0, 4), st.binary(max_size=2), chunk_sizes)
def test_damage_gives_whole_edges_or_a_message(read, form, edges, at, lost, added, chunk):
    content = WRITERS[form](edges).encode()
    at %= len(content)
    try:
        table = read(content[:at] + added + content[at + lost :], chunk_bytes=chunk).table
    except InputError as error:
        message = str(error)
    else:
        table.validate(full=True)
        assert table[0].null_count == table[1].null_count == 0
        assert len(table) >= len(edges) - 2
        return
    assert "edges.txt" in message


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "content",
    [
        '*Vertices 3\n1 "a"\n2 "b"\n*Edges\n1 2 0.5\n*Edgeslist\n3 1 2\n',
        "<NUMBER OF LINKS> 2\n<END OF METADATA>\n~ init_node term_node ;\n1 2 ;\n2 3 ;\n",
        "a -> b -> c\nc -> a, b\n",
        "a: b, c\nb: c\nc: a\n",
        "a pp b c\nb pd c\n",
        ",a,b,c\na,0,2,3\nb,2,0,4\nc,3,4,0\n",
        "| from | to |\n|---|---|\n| a | b |\n",
        '{"nodes": [{"id": 1}, {"id": 2}], "links": [{"source": 1, "target": 2}]}',
    ],
    ids=["pajek", "tntp", "arrows", "adjlist", "sif", "matrix", "markdown", "json"],
)
@settings(seeded, max_examples=15)
@given(st.data())
def test_a_stray_word_gives_whole_edges_or_a_message(read, content, data):
    words = re.findall(r"\w+|\W", content)
    strays = st.sampled_from([*'\n,"[}*:²', "", "-1", "9" * 25, "1e999", "null", "[]"])
    words[data.draw(st.integers(0, len(words) - 1))] = data.draw(strays)
    try:
        table = read("".join(words)).table
    except InputError as error:
        message = str(error)
    else:
        assert table[0].null_count == table[1].null_count == 0
        return
    assert "edges.txt" in message


@pytest.mark.parametrize("form", ["konect", "mtx", "dimacs", "metis", "graphml"])
@settings(seeded, max_examples=5)
@given(simple_edges)
def test_a_format_that_knows_its_size_notices_a_lost_last_line(read, form, edges):
    with pytest.raises(InputError):
        read(WRITERS[form](edges).rstrip().rpartition("\n")[0], "edges.graph")


@seeded
@given(st.lists(st.tuples(*[st.sampled_from(["a", "b", "ab", "ba"])] * 2)), st.booleans())
def test_symmetric_accepts_exactly_the_inputs_that_are(read, edges, mirrored):
    edges = edges + [edge[::-1] for edge in edges] * mirrored
    content = "src,dst\n" + lines_of(edges, "{},{}")
    if Counter(edges) == Counter(edge[::-1] for edge in edges):
        assert read(content, symmetric=True).edges == [(u, v) for u, v in edges if u <= v]
    else:
        with pytest.raises(InputError, match="--symmetric needs every edge listed both ways"):
            read(content, symmetric=True)
