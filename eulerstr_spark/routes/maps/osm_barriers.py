"""OpenStreetMap's barriers: the nodes that a network's traveller cannot pass.

A node stops a route if it would stop OSRM or GraphHopper. Each edge at such a node gets a vertex of
its own, so a route comes up to it from either side and turns there.
"""

import numpy as np

from eulerstr_spark.routes.maps.osm_network import TRAVELLERS, Tags, tagged_access

_WALLS = {"yes", "wall", "fence"}
_OPEN_TO_CARS = {"no", "entrance", "arch", "sally_port", "height_restrictor", "cattle_grid"}
_OPEN_TO_CARS |= {"gate", "lift_gate", "toll_booth", "border_control"}
_FLAT_KERBS = ("lowered", "flush", "no")


def barrier_keys(network: str) -> list[str]:
    """List the tags of which a node needs one to be a barrier."""
    return ["barrier", "locked", *TRAVELLERS[network].own_keys, *TRAVELLERS[network].general_keys]


def is_barrier(tags: Tags, network: str) -> bool:
    """Tell whether a node stops the traveller. Access tags overrule the kind of barrier."""
    kind = tags.get("barrier", "no")
    # The tags of a crossing are about those who cross the road, and not those who follow it.
    if kind in ("no", "kerb") and "crossing" in (*tags, tags.get("highway"), tags.get("railway")):
        return False
    access = tagged_access({key: tags[key].replace("dismount", "yes") for key in tags}, network)
    if access is not None:
        return not access
    if tags.get("locked") == "yes":
        return True
    if network != "drive":
        return kind in _WALLS
    return kind not in _OPEN_TO_CARS and not (kind == "kerb" and tags.get("kerb") in _FLAT_KERBS)


def parted_at(barriers: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return the ids of the edges' ends, such that no two edges meet at a barrier.

    The first end there keeps the node's id. The others get negative ones, as new nodes do.
    """
    parted = ends.ravel().copy()
    halves = np.flatnonzero(np.isin(parted, barriers))
    later = np.delete(halves, np.unique(parted[halves], return_index=True)[1])
    parted[later] = parted.min(initial=0) - 1 - np.arange(len(later))
    return parted.reshape(ends.shape)
