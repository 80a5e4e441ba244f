"""Small routes whose lengths were worked out apart from this package."""

import numpy as np
import pytest

from eulerstr_spark import tour
from tests.routes.map_support import collection, degrees, feature, wkt

BOTH_COSTS = {"more": "back", "reverse_weight": "back"}
OPTIONAL = {"more": "need", "required": "need"}


@pytest.mark.parametrize(
    ("edges", "options", "total"),
    [
        ("1,2,4,-1 2,3,3,3 1,3,5,-1 3,4,2,2 4,1,6,6 2,4,7,-1", BOTH_COSTS, 36),
        ("a,b,2,9 c,b,8,3 c,d,2,7 a,d,9,1 a,c,4,5", BOTH_COSTS, 15),
        ("o,a,10,1 o,b,10,1 o,c,10,1 o,d,10,1 a,b,2,0 b,c,2,0 c,d,2,0", OPTIONAL, 44),
        ("a,b,3 b,c,4 c,d,3 d,a,4 a,c,5 b,e,6 d,f,7", {"start": "e", "end": "f"}, 38),
        (
            "on,idle idle,busy busy,idle busy,idle idle,off",
            {"directed": True, "start": "on", "open": True},
            6,
        ),
    ],
    ids=["closed ways", "uphill", "optional links", "two dead ends", "state machine"],
)
def test_a_rule_gives_the_known_length(route, edges, options, total):
    report = route(edges, **options)
    assert (report["total_weight"], report["optimal"]) == (total, True)


def test_a_whole_grid_needs_no_u_turn_and_both_of_its_sides_hardly_any(route):
    corner, random = np.arange(36).reshape(6, 6), np.random.default_rng(0)
    src, dst = np.append(corner[:, :-1], corner[:-1]), np.append(corner[:, 1:], corner[1:])
    streets = list(zip(src, dst, random.integers(80, 120, len(src)), strict=True))
    assert route(" ".join(f"{a},{b},{length}" for a, b, length in streets))["u_turns"] == 0
    report = route(" ".join(f"{a},{b},{w} {b},{a},{w}" for a, b, w in streets), directed=True)
    assert report["u_turns"] <= 2
    assert report["repeated_edges"] == 0


def test_a_triangle_of_lines_with_a_spur_repeats_the_spur(route, tmp_path):
    a, b, c, spur = degrees((0, 0), (1, 0), (1, 1), (2, 2))
    lines = [[a, b], [b, c], [c, a], [c, spur]]
    (features := tmp_path / "roads.geojson").write_text(collection(*map(feature, lines)))
    rows = [f'"{wkt(line)}",{length}' for length, line in enumerate(lines, 70)]
    (table := tmp_path / "roads.csv").write_text("\n".join(["WKT,length", *rows]))
    assert [route(features)[key] for key in ("vertices", "edges", "steps")] == [4, 4, 5]
    assert route(table)["total_weight"] == 359


def test_the_sides_of_a_rectangle_are_a_circuit(tmp_path):
    (tmp_path / "in.csv").write_text("x1,y1,x2,y2\n0,0,4,0\n4,0,4,3\n4,3,0,3\n0,3,0,0\n")
    assert tour(tmp_path / "in.csv", tmp_path / "circuit")["steps"] == 4
