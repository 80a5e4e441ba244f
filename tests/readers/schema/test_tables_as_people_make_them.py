"""Seeded edge tables with other columns beside the endpoints: each is read rightly or refused.

EULERSTR_TABLES sets how many tables each kind of header gets.
"""

import csv
import io
import os
import random
import re
from collections import Counter
from datetime import date, timedelta

import pytest

from eulerstr_spark import InputError
from eulerstr_spark.routes.maps.source import map_facts

TABLES = int(os.environ.get("EULERSTR_TABLES", "60"))
KNOWN = [
    ("src", "dst"),
    ("Source", "Target"),
    ("from", "to"),
    ("from_node_id", "to_node_id"),
    ("u", "v"),
    ("FNODE_", "TNODE_"),
    ("Upstream", "Downstream"),
    ("bus1", "bus2"),
    ("From Stop", "To Stop"),
]
UNKNOWN = ["Alku", "Loppu", "Putki", "Pituus", "Vuosi", "Luokka", "Nimi", "Tunnus", "Arvo", "Tila"]
MISLEADING = {
    "dates": [("from", "to"), ("start", "end"), ("source", "target")],
    "times": [("from", "to"), ("start", "end"), ("departure", "arrival")],
    "years": [("from", "to"), ("start", "end")],
    "house numbers": [("from", "to"), ("from_addr", "to_addr")],
    "measures": [("u", "v"), ("from", "to"), ("a", "b")],
}
SYLLABLES = ["al", "ber", "cot", "dun", "el", "fen", "gar", "holm", "ing", "ley", "mor", "ton"]


def random_graph(chance):
    """Return a tree, a cycle, a grid or a connected random graph, on the vertices from 0."""
    size, shape = chance.choice([6, 12, 30, 80]), chance.choice(["tree", "cycle", "grid", "dense"])
    if shape == "cycle":
        return [(at, (at + 1) % size) for at in range(size)]
    if shape == "grid":
        across = [(at, at + 1) for at in range(size - 1) if (at + 1) % 3]
        return sorted(across + [(at, at + 3) for at in range(size - 3)])
    edges = [(chance.randrange(max(at - 5, 0), at), at) for at in range(1, size)]
    return edges + [tuple(chance.sample(range(size), 2)) for _ in range(size * (shape == "dense"))]


def random_ids(chance):
    words = [(one + other).title() for one in SYLLABLES for other in SYLLABLES]
    return chance.choice(
        [
            range(100),
            range(1, 101),
            range(1001, 1101),
            chance.sample(range(10**9), 100),
            [f"MH-{at:03}" for at in range(100)],
            chance.sample(words, 100),
        ]
    )


def attributes(chance, edges):
    """Return some columns that people keep beside the endpoints, under their usual names."""
    rows, first = range(len(edges)), chance.choice([0, 1])
    jitter = chance.choice([0, 1e-4])  # without it, long lines run through other vertices
    places = [
        (
            10 + at % 9 / 1000 + jitter * chance.random(),
            50 + at // 9 / 1000 + jitter * chance.random(),
        )
        for at in range(100)
    ]
    every = {
        "row": [first + at for at in rows],
        "edge_id": chance.choice([[f"P{at}" for at in rows], [5000 + 3 * at for at in rows]]),
        "date": [date(2020, 1, 1) + timedelta(chance.randrange(900)) for _ in rows],
        "length": [round(chance.uniform(5, 400), 1) for _ in rows],
        "cost": [chance.randint(1, chance.choice([50, 900])) for _ in rows],
        "lanes": [chance.randint(1, 4) for _ in rows],
        "year": [chance.randint(1950, 2020) for _ in rows],
        "name": [f"{chance.choice(SYLLABLES).title()} Road" for _ in rows],
        "geometry": [
            "LINESTRING ({} {}, {} {})".format(*places[src], *places[dst]) for src, dst in edges
        ],
    }
    return {name: every[name] for name in every if chance.random() < 0.4}


def ranges(chance, kind, rows):
    """Return two columns that are not vertices, but often have the names of endpoints."""
    spelled = {
        "dates": lambda at: date(2024, 1, 1) + timedelta(at),
        "times": lambda at: f"{6 + at // 12}:{at % 12 * 5:02}:00",
        "years": lambda at: 1980 + at,
        "house numbers": lambda at: 1 + 2 * at,
        "measures": lambda at: at / 4 + 0.1,
    }[kind]
    starts = [chance.randrange(30) for _ in range(rows)]
    return [spelled(at) for at in starts], [spelled(at + chance.randint(1, 9)) for at in starts]


def random_table(seed, headers):
    """Return a table's text, and its edges."""
    chance = random.Random(f"{headers} {seed}")
    graph, ids = random_graph(chance), random_ids(chance)
    if chance.random() < 0.5:
        chance.shuffle(graph)
    edges, others = [(ids[src], ids[dst]) for src, dst in graph], attributes(chance, graph)
    unknown = iter([*chance.sample(UNKNOWN, len(UNKNOWN)), "Muu"])
    ends = chance.choice(KNOWN) if headers == "known" else (next(unknown), next(unknown))
    if headers != "known" and chance.random() < 0.5:
        others = {next(unknown): values for values in others.values()}
    groups = [list(zip(ends, zip(*edges, strict=True), strict=True))]
    groups += [[column] for column in others.items()]
    if headers == "misleading":
        kind = chance.choice(list(MISLEADING))
        names = chance.choice(MISLEADING[kind])
        groups.append(list(zip(names, ranges(chance, kind, len(edges)), strict=True)))
    if chance.random() < 0.25:  # the endpoints are usually neighbours, but not always
        groups = [[column] for group in groups for column in group]
    chance.shuffle(groups)
    columns, text = dict(column for group in groups for column in group), io.StringIO()
    csv.writer(text).writerows([list(columns), *zip(*columns.values(), strict=True)])
    return text.getvalue(), edges


def outcome(read, text, edges):
    try:
        reading = read(text)
    except InputError as error:
        for src, dst in re.findall(r"\(--src '?(\w+)'? --dst '?(\w+)", str(error))[:2]:
            assert len(read(text, src=src, dst=dst).edges) == len(edges), "the advice drops an edge"
        return "refused"
    if map_facts(reading.source).crs is not None:  # a map numbers its vertices itself
        is_same = degrees(reading.edges) == degrees(edges)
    else:
        is_same = list(map(set, reading.edges)) == list(map(set, edges))
    return "right" if is_same else "misread"


def degrees(edges):
    return sorted(Counter(vertex for edge in edges for vertex in edge).values())


@pytest.mark.parametrize(
    ("headers", "floor"), [("known", 1), ("unknown", 0.9), ("misleading", 0.4)]
)
def test_no_table_is_misread_and_most_are_read(read, headers, floor):
    outcomes = [outcome(read, *random_table(seed, headers)) for seed in range(TABLES)]
    assert [seed for seed, found in enumerate(outcomes) if found == "misread"] == []
    assert outcomes.count("right") >= floor * TABLES
