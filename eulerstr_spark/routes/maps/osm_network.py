"""``--network``: who may use a way and in which direction, by OpenStreetMap's tags in any format.

The defaults are the worldwide ones of the OSM wiki's "OSM tags for routing/Access restrictions".
Conditional tags and national defaults are not read.
"""

import json
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import text_array, to_arrow, to_mask
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.progress import counted
from eulerstr_spark.readers.results import as_text
from eulerstr_spark.readers.schema.names import listed, plain
from eulerstr_spark.readers.schema.road_rules import YES, distinct_words, members_of
from eulerstr_spark.readers.text.rows import Columns, Notes
from eulerstr_spark.routes.maps.features import Features
from eulerstr_spark.routes.maps.lines import Lines

ONEWAY, STREET = "oneway", "is_street"
ONE_WAY_NETWORKS = ("bike", "drive")

_TAG_COLUMNS = ("tags", "other_tags", "all_tags")  # each holds many tags, as JSON or as hstore
_SHAPEFILE_NAME_LENGTH = 10

Tags = Mapping[str, str]

_MOTORWAYS = {"motorway", "motorway_link"}
_GRADES = ("trunk", "primary", "secondary", "tertiary")
_ROADS = {*_GRADES, *(f"{grade}_link" for grade in _GRADES)}
_ROADS |= {"unclassified", "residential", "living_street", "road", "service"}
_TRAILS = {"track", "path"}
_FOOTWAYS = {"footway", "pedestrian", "steps"}
# Any other value, such as `proposed` or `construction`, is no way that exists today.
_BUILT = _MOTORWAYS | _ROADS | _TRAILS | _FOOTWAYS
_BUILT |= {"cycleway", "bridleway", "busway", "corridor", "platform", "elevator"}

_OPEN = {"yes", "designated", "official", "permissive", "destination", "discouraged"}
_CLOSED = {"no", "private", "permit", "customers", "delivery", "residents", "military"}
_CLOSED |= {"agricultural", "forestry", "emergency", "psv", "bus", "use_sidepath", "dismount"}
_CLOSED |= {"restricted", "service"}

BOTH, ALONG, AGAINST, NEITHER = (True, True), (True, False), (False, True), (False, False)
_FLOWS = dict.fromkeys(("yes", "true", "1"), ALONG) | dict.fromkeys(("-1", "reverse"), AGAINST)
_FLOWS |= dict.fromkeys(("no", "false", "0", "alternating"), BOTH)
_FLOWS["reversible"] = NEITHER  # it changes with the hour
_CYCLEWAYS = ("cycleway", "cycleway:left", "cycleway:right", "cycleway:both")
KEYS = ["highway", "area", "motorroad", "junction", "oneway", *_CYCLEWAYS]
"""Every tag that a filter reads. Each comes before the longer ones that start with it."""
KEYS += ["impassable", "status", "footway", "path", "service", "tunnel", "indoor"]

STREET_KEYS = ["highway", "footway", "cycleway", "path", "service", "tunnel", "indoor"]
"""Every tag that ``is_street`` reads."""
_BESIDE_A_STREET = {"sidewalk", "crossing", "traffic_island", "link", "access_aisle"}
_NO_STREET_SERVICES = {"driveway", "parking_aisle", "drive-through"}

# These are the roles of ways, where a path may stand for the road beside it.
OTHER, ROAD, CLOSED_ROAD, PATH, PAVEMENT = range(5)


class Traveller(NamedTuple):
    highways: set[str]
    """Open unless a tag closes them."""
    may_open: set[str]
    """Open if one of the ``own_keys`` says so."""
    own_keys: tuple[str, ...]
    """The most specific comes first."""
    general_keys: tuple[str, ...]
    """Tags that can only close one: ``access=yes`` lets no car onto a footway."""


TRAVELLERS = {
    "walk": Traveller(_ROADS | _TRAILS | _FOOTWAYS, _BUILT, ("foot",), ("access",)),
    "bike": Traveller(_ROADS | _TRAILS | {"cycleway"}, _BUILT, ("bicycle",), ("vehicle", "access")),
    "drive": Traveller(
        _ROADS | _MOTORWAYS,
        {"track", "pedestrian", "busway"},
        ("motorcar", "motor_vehicle"),
        ("vehicle", "access"),
    ),
}

_OWN_KEYS = [key for traveller in TRAVELLERS.values() for key in traveller.own_keys]
KEYS += [f"{key}:oneway" for key in _CYCLEWAYS] + [f"oneway:{key}" for key in _OWN_KEYS]
KEYS += [
    key + side
    for key in (*_OWN_KEYS, "vehicle", "access")
    for side in ("", ":forward", ":backward")
]


@dataclass(frozen=True, kw_only=True)
class OsmFeatures(Features):
    """Ways of which a network has kept the lines that it may use."""

    roles: np.ndarray
    """The role of each row."""
    closed: Lines
    closed_names: pa.Array
    """The lines of the closed roads, and a name for each."""
    tags: pa.Array | None = None
    """All the tags of each row as JSON, unless the columns have them."""
    barriers: Sequence[int] = ()
    """The ids of the whole file's nodes that stop the network."""


class WayFilter:
    """Applies one network's rules to ways, and counts what it takes."""

    def __init__(self, network: str, cover: str | None) -> None:
        self.network, self._only_streets = network, cover is not None
        self._highways = self._taken = 0
        self._unknown: Counter[str] = Counter()

    def directions(self, tags: Tags, ways: int = 1) -> tuple[bool, bool]:
        """Tell whether a way is open along its nodes and against them, and count it as ``ways``."""
        # A line that was merged from ways of several kinds is open if one of the kinds is.
        kinds = members_of(tags["highway"].lower())
        rules = self.network, self._only_streets
        found = [directions({**tags, "highway": kind}, *rules) for kind in kinds]
        along, against = map(any, zip(*found, strict=True))
        self._highways += ways
        self._taken += ways * (along or against)
        if along and against and ONEWAY in tags and tags[ONEWAY] not in _FLOWS:
            self._unknown[tags[ONEWAY]] += ways
        return along, against

    def apply(self, features: Features) -> OsmFeatures:
        """Keep the lines that the network has, each drawn in a direction that is allowed."""
        columns = _tag_columns(features.columns)
        if "highway" not in columns:
            cause = "--network applies only to OpenStreetMap's ways, and no line has a highway tag"
            raise InputError(f"{features.label}: {cause}")
        kinds, kind_of_row = _distinct_tags(columns)
        ways = np.bincount(kind_of_row[np.unique(features.line_rows)], minlength=len(kinds))
        allowed, roles = np.zeros((len(kinds), 2), bool), np.full(len(kinds), OTHER)
        for kind in np.flatnonzero(ways):
            tags = {key: value for key, value in kinds[kind].items() if value}
            if "highway" in tags:
                allowed[kind] = self.directions(tags, int(ways[kind]))
                roles[kind] = role_of(tags, self.network)
        along, against = allowed[kind_of_row].T
        kept = np.flatnonzero((along | against)[features.line_rows])
        backwards, heights = ~along[features.line_rows[kept]], features.heights
        if heights is not None:
            heights = Lines(heights, features.lines.offsets).take(kept, backwards).points
        others = {name: item for name, item in features.columns.items() if name.lower() != ONEWAY}
        closed = np.flatnonzero(roles[kind_of_row[features.line_rows]] == CLOSED_ROAD)
        changed: dict[str, Any] = {
            "columns": others | {ONEWAY: to_arrow(along != against)},
            "lines": features.lines.take(kept, backwards),
            "line_rows": features.line_rows[kept],
            "heights": heights,
        }
        return OsmFeatures(
            **vars(features) | changed,
            roles=roles[kind_of_row],
            closed=features.lines.take(closed, np.zeros(len(closed), bool)),
            closed_names=tag_values(features, "name").take(to_arrow(features.line_rows[closed])),
        )

    def report(self, label: str, notes: Notes) -> None:
        """Note how many ways were taken, and refuse a map of which none was."""
        taken = f"{self._taken:,} of the {counted(self._highways, 'way')} with a highway tag"
        if not self._taken:
            raise InputError(f"{label}: --network {self.network} takes {taken}")
        notes.add("network", f"Took {taken} (--network {self.network}).")
        if self._unknown and self.network in ONE_WAY_NETWORKS:
            ways = counted(self._unknown.total(), "way")
            cause = f"the oneway tag's value is unknown: {listed(list(self._unknown))}"
            notes.warn("oneway", f"Took {ways} as two-way, because {cause}.")


def directions(tags: Tags, network: str, walks_cycleways: bool = False) -> tuple[bool, bool]:
    """Return whether the network allows this way in the order of its nodes, and against it."""
    if tags.get("area") == "yes":
        return NEITHER
    if network == "all":
        return BOTH
    is_impassable = tags.get("impassable") == "yes" or tags.get("status") == "impassable"
    if tags["highway"] not in _BUILT or is_impassable:
        return NEITHER
    if network == "drive" and tags.get("service") == "emergency_access":
        return NEITHER
    if walks_cycleways and network == "walk" and tags["highway"] == "cycleway":
        tags = {**tags, "highway": "path"}
    along, against = (_has_access(tags, network, side) for side in (":forward", ":backward"))
    flow = _flow(tags, network)
    return along and flow[0], against and flow[1]


def is_street(tags: Tags, network: str | None) -> bool:
    """Tell whether ``--cover streets`` asks for a way. A merged one may list several values."""

    def has(key: str, values: set[str]) -> bool:
        return not values.isdisjoint(tags.get(key, "").split(";"))

    if _is_underground_or_indoors(tags):
        return False
    others = {"crossing", *(["cycleway"] if network == "walk" else [])}
    if has("service", _NO_STREET_SERVICES):
        others.add("service")
    if any(has(key, _BESIDE_A_STREET) for key in ("footway", "cycleway", "path")):
        others |= {*_FOOTWAYS, "cycleway", "path"}
    return not others.issuperset(tags.get("highway", "").split(";"))


def _is_underground_or_indoors(tags: Tags) -> bool:
    """An archway through a building is neither."""
    values = f"{tags.get('tunnel', '')};{tags.get('indoor', '')}".split(";")
    return tags.get("highway") == "corridor" or not {*YES, "corridor"}.isdisjoint(values)


def role_of(tags: Tags, network: str) -> int:
    """Tell whether a way is a road, closed to the traveller or not, or may be a road's pavement."""
    if network not in ("walk", "bike") or _is_underground_or_indoors(tags):
        return OTHER
    if tags["highway"] in ("footway", "path", "cycleway"):
        return PATH if is_street(tags, network) else PAVEMENT
    if tags["highway"] not in _ROADS or tags["highway"] == "service":
        return OTHER
    is_barred = tags.get(TRAVELLERS[network].own_keys[0]) in ("use_sidepath", "no")
    return CLOSED_ROAD if is_barred and directions(tags, network) == NEITHER else ROAD


def tag_values(features: Features, key: str) -> pa.Array:
    """Return any tag's value for each feature, which is empty if it has none."""
    if isinstance(features, OsmFeatures) and features.tags is not None:
        return text_array([json.loads(tags).get(key, "") for tags in features.tags.to_pylist()])
    values = _tag_columns(features.columns, [key]).get(key, pa.nulls(len(features)))
    return as_text(values).cast(pa.string())


def has_osm_tags(features: Features) -> bool:
    """Tell whether some feature has a ``highway`` tag with one of OpenStreetMap's values."""
    highways = _tag_columns(features.columns, ["highway"]).get("highway")
    words = [] if highways is None else distinct_words(highways)[0]
    return any(kind in _BUILT for word in words for kind in members_of(word))


def street_mask(columns: Columns, network: str | None) -> np.ndarray | None:
    """Mark the rows that ``--cover streets`` asks for. Returns None if they have no tags."""
    if STREET in columns and pa.types.is_boolean(columns[STREET].type):
        return to_mask(columns[STREET])
    tags = _tag_columns(columns, STREET_KEYS)
    if "highway" not in tags:
        return None
    kinds, kind_of_row = _distinct_tags(tags)
    return np.array([is_street(kind, network) for kind in kinds], bool)[kind_of_row]


def _distinct_tags(columns: Columns) -> tuple[list[Tags], np.ndarray]:
    """List each combination of tags once, and give each row's index among them."""
    words, places = zip(*map(distinct_words, columns.values()), strict=True)
    values = [[_tag_value(word) for word in column] for column in words]
    kinds, kind_of_row = np.unique(np.column_stack(places), axis=0, return_inverse=True)
    cells = (zip(columns, values, kind, strict=True) for kind in kinds)
    return [{key: own[place] for key, own, place in way} for way in cells], kind_of_row.ravel()


def _tag_columns(columns: Columns, keys: list[str] = KEYS) -> Columns:
    """Find each tag's values: in a column of its own, or else in one that holds many tags."""
    found: Columns = {}
    for name, values in columns.items():
        is_cut = len(name) == _SHAPEFILE_NAME_LENGTH
        fitting = [key for key in keys if plain(key) == plain(name)]
        fitting += [key for key in keys if is_cut and plain(key).startswith(plain(name) or "-")]
        if fitting and fitting[0] not in found:
            found[fitting[0]] = values
    for name in filter(columns.__contains__, _TAG_COLUMNS):
        text = as_text(columns[name]).cast(pa.string())
        for key in keys:
            word = re.escape(key)
            pattern = rf"""(?:["']{word}["']\s*(?::|=>)|\["{word}",)\s*["'](?P<value>[^"']*)"""
            values = pc.struct_field(pc.extract_regex(text, pattern), "value")
            if key not in found and values.null_count < len(values):
                found[key] = values
    return found


def _tag_value(cell: str) -> str:
    """Spell a cell as OpenStreetMap does. Programs print a missing value in several ways."""
    members = dict.fromkeys(members_of(cell.lower()))
    return ";".join(member for member in members if member not in ("", "nan", "null"))


def _has_access(tags: Tags, network: str, side: str) -> bool:
    traveller = TRAVELLERS[network]
    is_usual = tags["highway"] in traveller.highways
    is_usual &= network == "drive" or tags.get("motorroad") != "yes"
    if (own := _first_access(tags, traveller.own_keys, side)) is not None:
        return own and (is_usual or tags["highway"] in traveller.may_open)
    return is_usual and _first_access(tags, traveller.general_keys, side) is not False


def tagged_access(tags: Tags, network: str) -> bool | None:
    """Tell whether the tags let the traveller in. Returns None if they do not say."""
    return _first_access(tags, TRAVELLERS[network].own_keys + TRAVELLERS[network].general_keys, "")


def _first_access(tags: Tags, keys: tuple[str, ...], side: str) -> bool | None:
    for key in keys:
        if listed := tags.get(key + side) or tags.get(key):
            values = {value.strip() for value in listed.split(";")}
            if values & _OPEN or values & _CLOSED:
                return bool(values & _OPEN)
    return None


def _flow(tags: Tags, network: str) -> tuple[bool, bool]:
    for key in TRAVELLERS[network].own_keys:
        if (own := _FLOWS.get(tags.get(f"oneway:{key}", ""))) is not None:
            return own
    if network == "walk" and tags["highway"] != "steps":
        return BOTH
    is_implied = tags["highway"] == "motorway" or tags.get("junction") in ("roundabout", "circular")
    flow = _FLOWS.get(tags.get("oneway", ""), ALONG if is_implied else BOTH)
    if network == "bike" and flow in (ALONG, AGAINST) and _has_contraflow(tags, flow):
        return BOTH
    return flow


def _has_contraflow(tags: Tags, flow: tuple[bool, bool]) -> bool:
    """Return whether bicycles may go against the other traffic."""
    if tags.get("bicycle:backward" if flow == ALONG else "bicycle:forward") in _OPEN:
        return True
    return any(
        tags.get(key, "").startswith("opposite")
        or _FLOWS.get(tags.get(f"{key}:oneway", ""), flow) not in (flow, NEITHER)
        for key in _CYCLEWAYS
        if tags.get(key) not in ("separate", "no")  # A separate cycleway is a way of its own.
    )
