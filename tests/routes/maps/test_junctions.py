"""Where lines meet, with and without --snap."""

import re
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
import shapely

from eulerstr_spark import InputError, NotEulerianError, check, tour
from tests.routes.map_support import collection, degrees, feature, wkt_table

STREET = [(0, 0), (10, 0), (20, 0)]


@pytest.mark.parametrize(
    ("other", "edges"),
    [
        ([(20, 0), (20, 9)], [(0, 1), (1, 2)]),
        ([(10, 0), (10, 9)], [(0, 1), (1, 2), (1, 3)]),
        ([(10, -9), (10, 0), (10, 9)], [(0, 1), (1, 2), (3, 1), (1, 4)]),
        ([(4, 0), (4, 9)], [(0, 1), (1, 2), (1, 3)]),
        ([(7, 0), (5, 9), (3, 0)], [(0, 1), (1, 2), (2, 3), (2, 1)]),
        ([(4, -9), (4, 9)], [(0, 1), (2, 3)]),
        ([(-0.0, 0.1 + 0.2 - 0.3), (0, 9)], [(0, 1), (0, 2)]),
        ([(0, 5), (9, 5), (9, 9), (0, 5)], [(0, 1), (2, 2)]),
    ],
    ids=["ends", "end and bend", "bends", "T", "two Ts", "crossing", "rounding", "ring"],
)
def test_lines_meet_where_they_share_a_point(read, other, edges):
    found = read(wkt_table(STREET, other))
    assert found.edges == edges
    assert not found.source.hints


@pytest.mark.parametrize("seed", range(10))
def test_random_paths_on_a_grid_keep_every_segment_and_meet_only_at_vertices(read, seed):
    random = np.random.default_rng(seed)
    moves = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (0, 0)])
    paths = [
        np.cumsum(
            [random.integers(4, size=2), (1, 0), *random.choice(moves, size)], axis=0
        ).tolist()
        for size in random.integers(6, size=8)
    ]
    found = read(wkt_table(*paths))
    pieces = [list(line.coords) for line in shapely.from_wkt(found.column("geometry"))]

    def segments(lines):
        return [(tuple(a), tuple(b)) for line in lines for a, b in pairwise(line) if a != b]

    assert segments(pieces) == segments(paths)
    uses = Counter(point for piece in pieces for point in piece)
    assert all(uses[point] == 1 for piece in pieces for point in piece[1:-1])
    ends = zip(
        np.ravel(found.edges), (piece[at] for piece in pieces for at in (0, -1)), strict=True
    )
    ids, places = map(set, zip(*(pairs := set(ends)), strict=True))
    assert (ids, len(places)) == (set(range(len(pairs))), len(pairs))


def test_the_pieces_of_a_line_share_its_costs(read):
    long = feature(degrees((0, 0), (1, 0), (4, 0)), LENGTH=8, time=100, back=-1, lanes=2)
    side = feature(degrees((1, 0), (1, 1)), LENGTH=3, time=7, back=5, lanes=1)
    found = read(collection(long, side), weight="time", reverse_weight="back")
    assert found.column("LENGTH") == pytest.approx([2, 6, 3])
    assert found.column("time") == pytest.approx([25, 75, 7])
    assert (found.column("back"), found.column("lanes")) == ([-1, -1, 5], [2, 2, 1])
    assert "length" not in found.table.column_names


TRIANGLE = [(0, 0), (1, 0)], [(1, 0), (1, 1)], [(1, 1), (0, 0.009)]  # 1 m short


def test_snap_is_in_metres_for_longitude_and_latitude(read):
    text = collection(*(feature(degrees(*line)) for line in TRIANGLE))
    assert read(text, snap=0.5).edges == [(0, 1), (1, 2), (2, 3)]
    found = read(text, snap=1.1)
    assert found.edges == [(0, 1), (1, 2), (2, 0)]
    assert found.column("geometry")[2].endswith("8 50)")
    assert "closed 1 gap, the widest of 1 m" in found.notes


@pytest.mark.parametrize(
    ("lines", "edges"),
    [
        ([STREET, [(20.1, 0), (20, 9)]], [(0, 1), (1, 2)]),
        ([STREET, [(4, 9), (4, 0.1)]], [(0, 1), (1, 2), (3, 1)]),
        ([STREET, [(4, 9), (4, -0.1)]], [(0, 1), (1, 2), (3, 1)]),
        ([[(0, 0), (9, 0), (9, 9), (0, 0.1)]], [(0, 0)]),
        (
            [[(0, 0), (9, 0), (9, 9), (0, 0)], [(-0.1, 0), (-9, 0), (-9, 9), (-0.1, 0)]],
            [(0, 0)] * 2,
        ),
    ],
    ids=["ends", "too short", "too long", "open ring", "two rings"],
)
def test_a_near_miss_gets_a_hint_whose_distance_closes_it(read, lines, edges):
    found = read(wkt_table(*lines))
    assert found.edges != edges
    (hint,) = found.source.hints
    snapped = read(wkt_table(*lines), snap=float(re.search(r"--snap (\S+)", hint)[1]))
    assert (snapped.edges, list(snapped.source.hints)) == (edges, [])


def test_a_short_stub_is_no_near_miss_and_is_not_lost_by_snapping(read):
    text = wkt_table(STREET, [(20, 0), (20, 9)], [(20, 0), (20.1, 0)])
    assert not read(text).source.hints
    assert read(text, snap=1).edges == [(0, 1), (1, 2), (1, 1)]


def test_the_diagnosis_suggests_snap(tmp_path):
    path = tmp_path / "roads.geojson"
    path.write_text(collection(*(feature(degrees(*line)) for line in TRIANGLE)))
    assert "snap=2 joins them" in str(check(path))
    with pytest.raises(NotEulerianError, match="snap=2"):
        tour(path, tmp_path / "tour")
    assert check(path, snap=2).has_circuit


def test_a_snap_distance_that_swallows_the_map_is_refused(read):
    with pytest.raises(InputError, match="--snap 5000 would join"):
        read(wkt_table(*([(x, 0), (x, 1)] for x in range(150))), snap=5000)
