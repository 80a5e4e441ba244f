"""OpenStreetMap's turn restrictions, from relations between ways to steps along edges.

An *arc* is an edge in one direction: twice its index, plus 1 if it is walked against its listing.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import to_mask
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.core.progress import counted
from eulerstr_spark.readers.results import as_text
from eulerstr_spark.readers.schema.names import listed
from eulerstr_spark.readers.text.rows import Notes
from eulerstr_spark.routes.maps.edge_rows import Edges
from eulerstr_spark.routes.maps.features import Features
from eulerstr_spark.routes.maps.osm_network import ONEWAY, Tags

# The classes that each network's vehicle belongs to, the most specific first.
VEHICLES = {"drive": ("motorcar", "motor_vehicle", "vehicle"), "bike": ("bicycle", "vehicle")}
MOST_VIA_STEPS = 10_000

_TIME_KEYS = ("day_on", "hour_on", "date_on", "time")  # the older way to write a condition
_RELATION_COLUMNS = ("@relations", "relations")


class Relation(NamedTuple):
    id: int
    tags: Tags
    members: list[tuple[str, str, int]]
    """Each has a role, a type (``n`` for a node, ``w`` for a way) and an id."""

    def ids(self, role: str, kind: str) -> list[int]:
        return [member[2] for member in self.members if member[:2] == (role, kind)]


class Restriction(NamedTuple):
    """After the arcs of ``approach``, none of ``exits`` may follow.

    If ``is_only``, the first arc must be followed by the other arcs, and then by one of ``exits``.
    """

    relation: int
    approach: tuple[int, ...]
    exits: tuple[int, ...]
    is_only: bool


def is_restriction(tags: Tags) -> bool:
    return tags.get("type", "").partition(":")[0] == "restriction"


def binding_values(tags: Tags, network: str) -> tuple[list[str], bool]:
    """List the values that bind a network's vehicle, and tell whether one has a condition."""
    vehicles, own_type = VEHICLES[network], tags["type"].partition(":")[2]
    excepted = {word.strip() for word in tags.get("except", "").replace(",", ";").split(";")}
    if excepted.intersection(vehicles):
        return [], False
    keys = [f"restriction:{vehicle}" for vehicle in vehicles]
    keys += ["restriction"] * (own_type in ("", "conditional", *vehicles))
    always = next((tags[key] for key in keys if key in tags), "")
    at_times = next((tags[key] for own in keys if (key := f"{own}:conditional") in tags), "")
    values, conditional = _values(always), _values(at_times)
    has_condition = bool(conditional or (values and any(key in tags for key in _TIME_KEYS)))
    return list(dict.fromkeys(values + conditional)), has_condition


def _values(text: str) -> list[str]:
    """List the restrictions in a tag's value, without the conditions that follow an ``@``."""
    parts = (part.partition("@")[0].strip().lower() for part in text.split(";"))
    is_value = (part for part in parts if part.startswith(("no_", "only_")))
    return [value for value in is_value if not value.endswith("_on_red")]


class WayArcs:
    """Finds the arcs that a relation's ways stand for."""

    def __init__(
        self, way_of_edge: np.ndarray, ends: np.ndarray, is_two_way: np.ndarray, has_node_ids: bool
    ) -> None:
        self._order = np.argsort(way_of_edge, kind="stable")
        self._ways, self._tails = way_of_edge[self._order], ends.ravel()
        self._is_two_way, self._has_node_ids = is_two_way, has_node_ids

    def restrictions(self, relation: Relation, value: str) -> Iterator[Restriction]:
        """Yield one restriction for each way into the relation. A broken relation has none."""
        tails, via_ways = self._tails, set(relation.ids("via", "w"))
        via_nodes = relation.ids("via", "n") if self._has_node_ids else []
        if not any(role == "via" for role, _, _ in relation.members):
            return
        onward, via = self._arcs(relation.ids("to", "w")), self._arcs(list(via_ways))
        for first, way in self._arcs(relation.ids("from", "w")).items():
            for approach in self._approaches(first, via, via_ways):
                last = approach[-1]
                if via_nodes and not via_ways and tails[last ^ 1] not in via_nodes:
                    continue
                exits = [arc for arc in onward if tails[arc] == tails[last ^ 1]]
                if not via_ways:  # a way that goes on past the junction can be left in two ways
                    is_u_turn = value.endswith("u_turn")
                    meant = [
                        arc
                        for arc in exits
                        if onward[arc] != way or (tails[arc ^ 1] == tails[last]) == is_u_turn
                    ]
                    exits = meant or exits
                if exits:
                    yield Restriction(relation.id, approach, (*exits,), value.startswith("only_"))

    def _arcs(self, ways: list[int]) -> dict[int, int]:
        """Map each arc of these ways that traffic may take to its way."""
        return {
            2 * edge + back: way
            for way in ways
            for edge in self._order[
                self._ways.searchsorted(way) : self._ways.searchsorted(way, "right")
            ].tolist()
            for back in range(1 + int(self._is_two_way[edge]))
        }

    def _approaches(
        self, first: int, via: dict[int, int], ways: set[int]
    ) -> Iterator[tuple[int, ...]]:
        """Yield the paths that begin with an arc and run along all the via ways, in any order."""
        paths: list[tuple[int, ...]] = [(first,)]
        for _ in range(MOST_VIA_STEPS):
            if not paths:
                return
            path = paths.pop()
            if {via[arc] for arc in path[1:]} == ways:
                yield path
            met = [self._tails[arc ^ 1] for arc in path]
            leaving = (arc for arc in via if self._tails[arc] == met[-1])
            paths += [(*path, arc) for arc in leaving if self._tails[arc ^ 1] not in met]


def restrictions_of(
    batches: Sequence[Features], edges: Edges, options: ReadOptions, notes: Notes
) -> list[Restriction]:
    """Turn the relations that bind the network's vehicle into restrictions, and note how many."""
    network = options.network or ""
    if network not in VEHICLES or options.ignore_turn_restrictions:
        return []
    if relations := batches[0].relations:
        ways = np.concatenate([batch.numbers for batch in batches])[edges.rows]
    elif relations := _relations_of_features(batches):
        ways = edges.rows
    else:
        notes.add("turns", "The map lists no turn restrictions, so every turn is allowed.")
        return []
    oneway = np.concatenate([to_mask(batch.columns[ONEWAY]) for batch in batches])
    is_two_way = ~oneway[edges.rows] & (not options.directed)
    arcs = WayArcs(ways, edges.ends, is_two_way, batches[0].nodes is not None)
    found: list[Restriction] = []
    obeyed, conditional, broken = 0, 0, []
    for relation in relations:
        values, has_condition = binding_values(relation.tags, network)
        own = [item for value in values for item in arcs.restrictions(relation, value)]
        found += own
        obeyed += bool(own)
        conditional += bool(own) and has_condition
        if values and not own:
            broken.append(str(relation.id))
    if obeyed:
        notes.add("turns", f"Read {counted(obeyed, 'turn restriction')} (--network {network}).")
    if conditional:
        count = counted(conditional, "conditional turn restriction")
        notes.add("conditional turns", f"Took {count} to hold at all times.")
    if broken:
        count = counted(len(broken), "turn restriction")
        cause = "whose ways are missing, closed or do not meet"
        notes.warn("broken turns", f"Left out {count} {cause}: relation {listed(broken)}.")
    return found


def _relations_of_features(batches: Sequence[Features]) -> list[Relation]:
    """Gather the relations that overpass-turbo lists on each member. A way's id is its row."""
    tags: dict[int, Tags] = {}
    members = defaultdict(list)
    first_row = 0
    for batch in batches:
        for name in filter(batch.columns.__contains__, _RELATION_COLUMNS):
            cells = as_text(batch.columns[name])
            for row in pc.indices_nonzero(pc.match_substring(cells, "reltags")).to_pylist():
                first, stop = batch.line_rows.searchsorted([row, row + 1])
                kind = "w" if first < stop else "n"
                try:
                    for item in json.loads(cells[row].as_py()):
                        number = int(item["rel"])
                        tags[number] = {key: str(text) for key, text in item["reltags"].items()}
                        members[number].append((item["role"], kind, first_row + row))
                except (AttributeError, KeyError, TypeError, ValueError) as error:
                    cause = f"the column {name!r} is damaged; --ignore-turn-restrictions skips it"
                    raise InputError(f"{batch.place(row)}: {cause}") from error
        first_row += len(batch)
    # A via node is often not exported. It is where the two ways meet.
    return [
        Relation(number, own, [*members[number], ("via", "n", -1)])
        for number, own in tags.items()
        if is_restriction(own)
    ]
