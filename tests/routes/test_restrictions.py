"""Turn restrictions: what is read, what is obeyed, and what ``verify`` rejects."""

import json
import math
from itertools import pairwise
from random import Random

import pyproj
import pytest

from eulerstr_spark import NotEulerianError, VerificationError, tour, verify
from tests.routes.brute_force import (
    Street,
    best_plan,
    legal_steps,
    shortest_outings,
    walks_by_cover,
)
from tests.routes.map_support import (
    collection,
    degrees,
    feature,
    osm,
    osm_nodes,
    osm_restriction,
    osm_way,
)
from tests.support import read_rows, trails_of

# A one-way ring, whose way 1 leads to node 2. From there, ways 2 and 4 both lead to node 3.
NODES = {1: (0, 0), 2: (2, 0), 3: (2, 2), 4: (0, 2), 5: (4, 1)}
WAYS = {1: [1, 2], 2: [2, 3], 3: [3, 4, 1], 4: [2, 5, 3]}
RULES = ["", "start", "start open", "open", "start end", "end", "largest_component", "max_length"]
RULES += ["start restart"]


@pytest.fixture
def ring(tmp_path):
    def write(*relations):
        tags = "highway=residential,oneway="
        ways = [osm_way(id, way, tags + ("yes" if id % 2 else "no")) for id, way in WAYS.items()]
        (path := tmp_path / "ring.osm").write_text(osm(osm_nodes(NODES), *ways, *relations))
        return path

    return write


def first_turn(route, folder, source, network="drive", **options):
    """Return the way that follows way 1 on a route that needs only way 1 and way 3."""
    route(source, network=network, required="oneway", start=1, **options)
    return read_rows(folder / "route")[1]["osmid"]


@pytest.mark.parametrize(
    ("tags", "binds"),
    [
        ("restriction=no_left_turn", "drive bike"),
        ("restriction=no_left_turn,except=psv; bicycle", "drive"),
        ("restriction=no_left_turn,except=motorcar", "bike"),
        ("restriction:motorcar=no_left_turn", "drive"),
        ("restriction:bicycle=no_left_turn", "bike"),
        ("restriction:hgv=no_left_turn", ""),
        ("type=restriction:hgv,restriction=no_left_turn", ""),
        ("restriction:conditional=no_left_turn @ (Mo-Fr 07:00-09:00; Sa)", "drive bike"),
        ("restriction=no_right_turn_on_red", ""),
    ],
)
def test_a_restriction_binds_the_vehicles_that_it_names(route, ring, tmp_path, tags, binds):
    source = ring(osm_restriction(9, 1, 2, 2, tags))
    for network in ("drive", "bike"):
        assert first_turn(route, tmp_path, source, network) == (4 if network in binds else 2)


def test_conditional_and_broken_restrictions_are_noted(route, ring):
    at_times = osm_restriction(8, 1, 2, 2, "restriction:conditional=no_left_turn @ (Su)")
    notes = route(ring(at_times, osm_restriction(9, 1, 2, 77)), network="drive")["notes"]
    assert "Took 1 conditional turn restriction to hold at all times." in notes
    assert any(note.startswith("Left out 1 turn restriction") and "9" in note for note in notes)


def test_overpass_json_and_geojson_have_restrictions_too(route, tmp_path):
    tags = {id: {"highway": "residential", "oneway": "yes" if id % 2 else "no"} for id in WAYS}
    banned = {"type": "restriction", "restriction": "no_left_turn"}
    places = dict(zip(NODES, degrees(*NODES.values()), strict=True))
    members = [("way", 1, "from"), ("node", 2, "via"), ("way", 2, "to")]
    elements = [{"type": "node", "id": id, "lon": x, "lat": y} for id, (x, y) in places.items()]
    elements += [{"type": "way", "id": id, "nodes": WAYS[id], "tags": tags[id]} for id in WAYS]
    listed = [dict(zip(("type", "ref", "role"), one, strict=True)) for one in members]
    elements += [{"type": "relation", "id": 9, "members": listed, "tags": banned}]
    (source := tmp_path / "map.json").write_text(json.dumps({"elements": elements}))
    assert first_turn(route, tmp_path, source) == 4

    for _, id, role in members[::2]:
        tags[id]["@relations"] = [{"role": role, "rel": 9, "reltags": banned}]
    lines = [feature([places[node] for node in WAYS[id]], osmid=id, **tags[id]) for id in WAYS]
    (source := tmp_path / "map.geojson").write_text(collection(*lines))
    route(source, network="drive", required="oneway", start=0)
    assert read_rows(tmp_path / "route")[1]["osmid"] == 4


def test_verify_rejects_a_banned_turn_unless_an_older_release_took_it(route, ring, tmp_path):
    source, result = (
        ring(osm_restriction(9, 1, [2], 3, "restriction=no_u_turn")),
        tmp_path / "route",
    )
    assert first_turn(route, tmp_path, source, ignore_turn_restrictions=True) == 2
    with pytest.raises(VerificationError, match=r"step 2: the turn .* is banned by relation 9"):
        verify(source, result, ignore_turn_restrictions=False)

    options = {"mode": "postman", "network": "drive", "required": "oneway", "start": 1}
    fingerprint = tour(source, tmp_path / "legal", **options)["fingerprint"]
    report = json.loads((result / "_report.json").read_text()) | {"fingerprint": fingerprint}
    del report["reader_version"], report["read_options"]["ignore_turn_restrictions"]
    (result / "_report.json").write_text(json.dumps(report))
    verify(source, result)
    tour(source, result, **options)
    assert read_rows(result) == read_rows(tmp_path / "legal")


def random_map(random, path):
    """Write a connected map with restrictions. Returns its streets, and a test for banned turns."""
    size = random.randint(3, 5)
    pairs = [(node, random.randrange(node)) for node in range(1, size)]
    pairs += [random.sample(range(size), 2) for _ in range(random.randint(1, 3))]
    places = {node + 1: [at / 1000 for at in random.sample(range(3000), 2)] for node in range(size)}
    points, streets, elements = degrees(*places.values()), [], [osm_nodes(places)]
    for id, (a, b) in enumerate(pairs, 1):
        metres = round(pyproj.Geod(ellps="WGS84").inv(*points[a], *points[b])[2], 3)
        streets.append(
            one := Street(a + 1, b + 1, metres, None, random.random() < 0.15, id % 4 > 0)
        )
        tags = f"highway={'primary' if one.required else 'service'},oneway={one.oneway:d}"
        elements.append(osm_way(id, one[:2], tags))
    steps, rules = list(legal_steps(streets, {"oneway": True})), []
    for id in range(1, random.randint(3, 6)):
        walk = [random.choice(steps)]
        for _ in range(random.choice([1, 1, 1, 2, 3])):
            walk += random.sample(onward := [s for s in steps if s[0] == walk[-1][1]], bool(onward))
        nodes, ways = [walk[0][0], *(step[1] for step in walk)], [step[3] + 1 for step in walk]
        # By way of ways, a relation means one walk only if no node comes twice.
        if len(walk) == 2 or len(set(nodes)) == len(nodes) > 2:
            kind = random.choice(["no", "no", "only"])
            value = f"restriction={kind}_{'u' if ways[0] == ways[-1] else 'left'}_turn"
            elements.append(osm_restriction(id, ways[0], ways[1:-1] or nodes[1], ways[-1], value))
            rules.append((kind, tuple(step[3:] for step in walk)))
    path.write_text(osm(*elements))

    def is_banned(arcs):
        return any(
            arcs[-len(rule) :] == rule
            if kind == "no"
            else any(
                arcs[-n - 1 : -1] == rule[:n] and arcs[-1] != rule[n] for n in range(1, len(rule))
            )
            for kind, rule in rules
        )

    return streets, is_banned


def shortest_legal(streets, options, is_banned):
    known = options | {"oneway": True, "memory": 3}
    if "max_length" in options:
        return shortest_outings(streets, known, is_banned)[0]
    wanted = frozenset(index for index, street in enumerate(streets) if street.required)
    vertices = sorted({vertex for street in streets for vertex in street[:2]})
    starts = [options["start"]] if "start" in options else vertices
    if "restart" in options:
        totals = {frozenset(): 0}
        for cover, cost in walks_by_cover(streets, known, starts, vertices, is_banned).items():
            for done, total in list(totals.items()):
                totals[done | cover] = min(totals.get(done | cover, math.inf), total + cost)
        return totals.get(wanted, math.inf)
    trips = [([start], [start]) for start in starts]
    if "end" in options or "open" in options:
        trips = [(starts, [options["end"]] if "end" in options else vertices)]
    return min(
        walks_by_cover(streets, known, *trip, is_banned).get(wanted, math.inf) for trip in trips
    )


def gap_to_brute_force(route, folder, random, rules):
    """Return by what share a random map's route is too long, or None if it has none."""
    streets, is_banned = random_map(random, source := folder / "map.osm")
    options = {"required": "highway=primary", "network": "drive"}
    for name in rules.replace("max_length", "start max_length").split():
        options[name] = random.choice(streets).src if name in ("start", "end") else True
    if "max_length" in options:
        options["max_length"] = random.choice([700, 1000, 1500])
    is_part = "largest_component" in options
    shortest = None if is_part else shortest_legal(streets, options, is_banned)
    try:
        report = route(source, **options)
    except NotEulerianError:
        assert shortest in (math.inf, None)
        return None
    for trail in trails_of(read_rows(folder / "route")):
        assert all(one["dst"] == other["src"] for one, other in pairwise(trail))
        arcs = tuple((row["edge_index"], row["reversed"]) for row in trail)
        assert not any(is_banned(arcs[:size]) for size in range(1, len(arcs) + 1))
    if is_part:
        return 0
    assert report["lower_bound"] - 1e-6 <= shortest <= report["total_weight"] + 1e-6
    return round(report["total_weight"] / shortest - 1, 6)


@pytest.mark.parametrize("rules", RULES)
def test_small_maps_agree_with_brute_force(route, tmp_path, rules):
    random = Random(rules)
    gaps = {gap_to_brute_force(route, tmp_path, random, rules) for _ in range(4)}
    assert gaps <= {0, None}


@pytest.mark.slow
def test_a_closed_route_begins_at_a_restricted_junction_if_that_is_shortest(route, tmp_path):
    random = Random(150)
    assert {gap_to_brute_force(route, tmp_path, random, "") for _ in range(150)} <= {0, None}


def test_a_ring_that_is_banned_both_ways_at_one_junction_begins_there(route, tmp_path):
    ways = [osm_way(id, [id, id % 3 + 1]) for id in (1, 2, 3)]
    bans = osm_restriction(8, 3, 1, 1), osm_restriction(9, 1, 1, 3)
    (source := tmp_path / "map.osm").write_text(osm(osm_nodes(NODES), *ways, *bans))
    report = route(source, network="drive")
    assert (report["steps"], report["optimal"]) == (3, True)


@pytest.mark.slow
def test_a_fleet_obeys_the_restrictions(route, tmp_path):
    random, totals = Random(0), []
    while len(totals) < 4:
        streets, is_banned = random_map(random, source := tmp_path / "map.osm")
        options = {"start": streets[0].src, "capacity": 400, "demand": "length"}
        best = best_plan(streets, options | {"oneway": True, "memory": 3}, is_banned)
        if best < math.inf:
            totals.append(route(source, network="drive", **options)["total_weight"] / best)
    assert totals == pytest.approx([1] * 4)
