"""Random graphs through every writer of NetworkX and pandas: the same graph, or a named refusal.

EULERSTR_ROUND_TRIPS sets how many graphs each writer gets.
"""

import json
import os
import pickle
import random
import re
import sqlite3
from collections import Counter
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

import networkx as nx
import pytest

from eulerstr_spark.core.errors import InputError

GRAPHS = int(os.environ.get("EULERSTR_ROUND_TRIPS", "5"))
IDS = [
    lambda at: at,
    lambda at: 1000 + 37 * at,
    lambda at: ["Ann", "Bob", "Zoë", "Di", "Ed", "Flo", "Gus", "Hal", "Ivy"][at],
    lambda at: f"{['New', 'San', 'Fort'][at % 3]} {['York', 'Jose', 'Bay'][at // 3]}",
    lambda at: (at // 3, at % 3),
]
SPACES = "cannot be told apart|the edge is either"
SQUARE = "--format matrix"


class Writer(NamedTuple):
    suffix: str
    write: Any
    keeps: str = "weight"
    """Which of weights, direction and parallel edges the file holds, beyond the edges."""
    refusal: str = "(?!)"
    """The cause that it may be refused for; with ``keeps=None``, must be."""
    floor: float = 0.8
    """The least share of its files that must be read."""


def random_graph(seed):
    chance = random.Random(seed)
    graph = [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph][seed % 4]()
    vertices = [IDS[seed % 5](at) for at in range(chance.randint(3, 9))]
    scale = chance.choice([1, 0.25])
    while graph.number_of_edges() < len(vertices) or chance.random() < 0.85:
        ends = (
            chance.choices(vertices, k=2) if chance.random() < 0.2 else chance.sample(vertices, 2)
        )
        graph.add_edge(*ends, weight=chance.randint(1, 30) * scale)
    return graph


def spelled(graph):
    return nx.relabel_nodes(graph, lambda node: str(node) if isinstance(node, tuple) else node)


def dumped(convert, **options):
    return lambda graph, path: path.write_text(json.dumps(convert(spelled(graph), **options)))


def called(write, prepare=lambda graph: graph, **options):
    return lambda graph, path: write(prepare(graph), path, **options)


def simple(graph):
    pairs = nx.Graph((src, dst) for src, dst in graph.edges() if src != dst)
    return nx.convert_node_labels_to_integers(pairs)


def edge_table(graph):
    table = nx.to_pandas_edgelist(spelled(graph))
    return table.sample(frac=1, random_state=0) if len(table) % 2 else table


def table(method, prepare=edge_table, **options):
    return lambda graph, path: getattr(prepare(graph), method)(path, **options)


def nameless(graph):
    return edge_table(graph).set_axis(range(3), axis=1)


def adjacency(graph):
    return nx.to_pandas_adjacency(spelled(graph))


def to_excel(graph, path, prepare=edge_table, **options):
    with path.open("wb") as file:
        prepare(graph).to_excel(file, engine="openpyxl", **options)


def to_sql(graph, path):
    with closing(sqlite3.connect(path)) as connection:
        edge_table(graph).to_sql("edges", connection)


ALL, MATRIX = "weight direction parallel", "weight matrix"
ROWS = "weight parallel"
WRITERS = {
    "edgelist": Writer("edgelist", nx.write_edgelist, ROWS, SPACES),
    "edgelist, bare": Writer("edgelist", called(nx.write_edgelist, data=False), "parallel", SPACES),
    "edgelist, commas": Writer("csv", called(nx.write_edgelist, delimiter=","), ROWS),
    "edgelist, tabs": Writer("tsv", called(nx.write_edgelist, delimiter="\t"), ROWS),
    "weighted edgelist": Writer("edgelist", nx.write_weighted_edgelist, ROWS, f"{SPACES}|{SQUARE}"),
    "adjlist": Writer("adjlist", nx.write_adjlist, "parallel", SPACES),
    "multiline adjlist": Writer("adjlist", nx.write_multiline_adjlist, None, "multiline adjacency"),
    "gml": Writer("gml", called(nx.write_gml, spelled), ALL),
    "gexf": Writer("gexf", nx.write_gexf, ALL),
    "gexf 1.1": Writer("gexf", called(nx.write_gexf, version="1.1draft"), ALL),
    "graphml": Writer("graphml", nx.write_graphml_xml, ALL),
    "pajek": Writer("net", nx.write_pajek, ALL),
    "pydot": Writer("dot", nx.nx_pydot.write_dot, ALL),
    "pygraphviz": Writer("gv", nx.nx_agraph.write_dot, ALL),
    "graph6": Writer("g6", called(nx.write_graph6, simple), None, "graph6"),
    "sparse6": Writer("s6", called(nx.write_sparse6, simple), None, "sparse6"),
    "latex": Writer("tex", called(nx.write_latex, simple), None, "LaTeX"),
    "network text": Writer("text", nx.write_network_text, None, "network text"),
    "pickle": Writer("pkl", lambda g, path: path.write_bytes(pickle.dumps(g)), None, "pickle"),
    "node-link": Writer("json", dumped(nx.node_link_data, edges="links"), ALL),
    "adjacency data": Writer("json", dumped(nx.adjacency_data), ALL),
    "cytoscape": Writer("cyjs", dumped(nx.cytoscape_data), ALL),
    "dict of dicts": Writer("json", dumped(nx.to_dict_of_dicts), f"{ROWS} mutual"),
    "to_csv": Writer("csv", table("to_csv"), ROWS),
    "to_csv, no index": Writer("csv", table("to_csv", index=False, sep=";", decimal=","), ROWS),
    "to_csv, no header": Writer("csv", table("to_csv", index=False, header=False), ROWS, SQUARE),
    "to_csv, no names": Writer("csv", table("to_csv", nameless), ROWS, SQUARE),
    "to_string": Writer("text", table("to_string", index=False), ROWS, SPACES),
    "to_string, index": Writer("text", table("to_string"), ROWS, SPACES, 0.4),
    "to_markdown": Writer("md", table("to_markdown"), ROWS),
    "to_excel": Writer("xlsx", to_excel, ROWS),
    "to_parquet": Writer("parquet", table("to_parquet"), ROWS),
    "to_feather": Writer("feather", table("to_feather"), ROWS),
    "to_orc": Writer("orc", table("to_orc", lambda g: edge_table(g).reset_index(drop=True)), ROWS),
    "to_json, lines": Writer("jsonl", table("to_json", orient="records", lines=True), ROWS),
    **{
        f"to_json, {orient}": Writer("json", table("to_json", orient=orient), ROWS, SQUARE)
        for orient in ("columns", "index", "records", "split", "table", "values")
    },
    "to_dict, list": Writer("json", dumped(lambda g: edge_table(g).to_dict("list")), ROWS),
    "to_html": Writer("html", table("to_html"), None, "HTML"),
    "to_latex": Writer("tex", table("to_latex"), None, "LaTeX"),
    "to_xml": Writer("xml", table("to_xml", parser="etree"), None, "XML"),
    "to_stata": Writer("dta", table("to_stata"), None, "Stata"),
    "to_pickle": Writer("pkl", table("to_pickle"), None, "pickle"),
    "to_sql": Writer("db", to_sql, None, "SQLite"),
    "adjacency to_csv": Writer("csv", table("to_csv", adjacency), MATRIX, SQUARE),
    "adjacency to_excel": Writer("xlsx", partial(to_excel, prepare=adjacency), MATRIX, SQUARE),
    "adjacency to_json": Writer("json", table("to_json", adjacency), MATRIX, "does not say", 0.4),
    "adjacency to_markdown": Writer("md", table("to_markdown", adjacency), None, "matrix"),
    "adjacency to_parquet": Writer(
        "parquet", table("to_parquet", lambda g: adjacency(g).rename(columns=str)), None, "matrix"
    ),
}
WEIGHT_COLUMNS = {
    "weighted edgelist": 3,
    "to_csv, no header": 3,
    "to_csv, no names": "2",
    "to_json, values": 3,
}


def tally(edges, directed):
    """Each edge with its weight; ends in order only if the graph is directed."""
    return Counter(
        (*(sorted if not directed else list)(map(str, ends)), weight) for *ends, weight in edges
    )


def require_same(reading, graph, keeps):
    listed, directed = list(graph.edges(data="weight")), graph.is_directed()
    if "matrix" in keeps:  # it adds up parallel edges
        totals = Counter()
        for (*ends, weight), count in tally(listed, directed).items():
            totals[tuple(ends)] += weight * count
        listed = [(*ends, weight) for ends, weight in totals.items()]
    if keeps in (ALL, MATRIX) or "mutual" in keeps:
        assert reading.source.directed == directed
    weights = reading.column(reading.source.weight_column) if "weight" in keeps else None
    found = [(*ends, weights and weights[at]) for at, ends in enumerate(reading.edges)]
    assert tally(found, directed) == tally([(u, v, weights and w) for u, v, w in listed], directed)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", WRITERS)
def test_what_a_library_writes_is_read_as_the_same_graph_or_refused_by_name(
    name, tmp_path, read_path
):
    writer, refusals = WRITERS[name], []
    weight = WEIGHT_COLUMNS.get(name, "weight") if "weight" in (writer.keeps or "") else None
    for seed in range(len(name), len(name) + GRAPHS):
        graph, path = random_graph(seed), tmp_path / f"{seed}.{writer.suffix}"
        writer.write(graph, path)
        for _ in range(2):
            try:
                reading = read_path(path, weight=weight)
            except InputError as error:
                refusals.append(str(error))
            else:
                assert writer.keeps is not None, path.read_bytes()[:400]
                require_same(reading, graph, writer.keeps)
            path = path.rename(path.with_suffix(".txt"))
    assert [message for message in refusals if not re.search(writer.refusal, message)] == []
    assert 2 * GRAPHS - len(refusals) >= writer.floor * 2 * GRAPHS or writer.keeps is None
