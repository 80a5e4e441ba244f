"""Who may use an OpenStreetMap way, and in which direction.

The defaults are the worldwide ones of the OSM wiki's "OSM tags for routing/Access restrictions".
"""

from collections.abc import Mapping
from typing import NamedTuple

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

BOTH, ALONG, AGAINST, NEITHER = (True, True), (True, False), (False, True), (False, False)
_ONEWAY = dict.fromkeys(("yes", "true", "1"), ALONG) | dict.fromkeys(("-1", "reverse"), AGAINST)
_ONEWAY |= dict.fromkeys(("no", "false", "0", "alternating"), BOTH)
_ONEWAY["reversible"] = NEITHER  # it changes with the hour
_CYCLEWAYS = ("cycleway", "cycleway:left", "cycleway:right", "cycleway:both")


class Traveller(NamedTuple):
    highways: set[str]
    """Open unless a tag closes them."""
    own_keys: tuple[str, ...]
    """Tags that can open any way, the most specific first."""
    general_keys: tuple[str, ...]
    """Tags that can only close one: ``access=yes`` lets no car onto a footway."""


TRAVELLERS = {
    "walk": Traveller(_ROADS | _TRAILS | _FOOTWAYS, ("foot",), ("access",)),
    "bike": Traveller(_ROADS | _TRAILS | {"cycleway"}, ("bicycle",), ("vehicle", "access")),
    "drive": Traveller(_ROADS | _MOTORWAYS, ("motorcar", "motor_vehicle"), ("vehicle", "access")),
}

_OWN_KEYS = [key for traveller in TRAVELLERS.values() for key in traveller.own_keys]
KEYS = ["highway", "area", "motorroad", "junction", "oneway", *_CYCLEWAYS]
"""Every tag that ``directions`` reads. Each comes before the longer ones that start with it."""
KEYS += [f"{key}:oneway" for key in _CYCLEWAYS] + [f"oneway:{key}" for key in _OWN_KEYS]
KEYS += [
    key + side
    for key in (*_OWN_KEYS, "vehicle", "access")
    for side in ("", ":forward", ":backward")
]


STREET_KEYS = ["highway", "footway", "cycleway", "path", "service"]
"""Every tag that ``is_street`` reads."""
_BESIDE_A_STREET = {"sidewalk", "crossing", "traffic_island", "link", "access_aisle"}
_NO_STREET_SERVICES = {"driveway", "parking_aisle", "drive-through"}


def is_street(tags: Tags, network: str | None) -> bool:
    """Tell whether ``--cover streets`` asks for a way. A merged one may list several values."""

    def has(key: str, values: set[str]) -> bool:
        return not values.isdisjoint(tags.get(key, "").split(";"))

    others = {"crossing", *(["cycleway"] if network == "walk" else [])}
    if has("service", _NO_STREET_SERVICES):
        others.add("service")
    if any(has(key, _BESIDE_A_STREET) for key in ("footway", "cycleway", "path")):
        others |= {*_FOOTWAYS, "cycleway", "path"}
    return not others.issuperset(tags.get("highway", "").split(";"))


def is_highway(value: str) -> bool:
    """Tell whether this is one of OpenStreetMap's usual values of the tag ``highway``."""
    return value in _BUILT


def has_unknown_oneway(tags: Tags) -> bool:
    return "oneway" in tags and tags["oneway"] not in _ONEWAY


def directions(tags: Tags, network: str, walks_cycleways: bool = False) -> tuple[bool, bool]:
    """Return whether the network allows this way in the order of its nodes, and against it."""
    if tags.get("area") == "yes":
        return NEITHER
    if network == "all":
        return BOTH
    if tags["highway"] not in _BUILT:
        return NEITHER
    if walks_cycleways and network == "walk" and tags["highway"] == "cycleway":
        tags = {**tags, "highway": "path"}
    along, against = (_has_access(tags, network, side) for side in (":forward", ":backward"))
    if network == "walk":
        return BOTH if along or against else NEITHER
    flow = _flow(tags, network)
    return along and flow[0], against and flow[1]


def _has_access(tags: Tags, network: str, side: str) -> bool:
    traveller = TRAVELLERS[network]
    is_usual = tags["highway"] in traveller.highways
    is_usual &= network == "drive" or tags.get("motorroad") != "yes"
    for key in traveller.own_keys + traveller.general_keys:
        if not (listed := tags.get(key + side) or tags.get(key)):
            continue
        values = {value.strip() for value in listed.split(";")}
        if values & _OPEN:
            return is_usual or key in traveller.own_keys
        if values & _CLOSED:
            return False
    return is_usual


def _flow(tags: Tags, network: str) -> tuple[bool, bool]:
    for key in TRAVELLERS[network].own_keys:
        if (own := _ONEWAY.get(tags.get(f"oneway:{key}", ""))) is not None:
            return own
    is_implied = tags["highway"] == "motorway" or tags.get("junction") in ("roundabout", "circular")
    flow = _ONEWAY.get(tags.get("oneway", ""), ALONG if is_implied else BOTH)
    if network == "bike" and flow in (ALONG, AGAINST) and _has_contraflow(tags, flow):
        return BOTH
    return flow


def _has_contraflow(tags: Tags, flow: tuple[bool, bool]) -> bool:
    """Return whether bicycles may go against the other traffic."""
    if tags.get("bicycle:backward" if flow == ALONG else "bicycle:forward") in _OPEN:
        return True
    return any(
        tags.get(key, "").startswith("opposite")
        or _ONEWAY.get(tags.get(f"{key}:oneway", ""), flow) not in (flow, NEITHER)
        for key in _CYCLEWAYS
    )
