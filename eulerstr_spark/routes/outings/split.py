"""Cut a single route into outings with the least total, keeping its order (Ulusoy, 1985)."""

import numpy as np

from eulerstr_spark.core.jit import kernel
from eulerstr_spark.routes.outings.home import Home


def split(home: Home, arcs: np.ndarray) -> list[np.ndarray]:
    """Return the services of each outing, given an arc along each required edge."""
    path, places = home.moves.follow_arcs(arcs, home.is_usable)
    services = path[places[:-1]]
    onward = np.add.reduceat(home.moves.cost[path], np.append(0, places[:-1] + 1))
    first = home.way_out[services] + home.moves.cost[services]
    begins = np.zeros(len(services) + 1, np.int64)
    total = np.append(0, np.full(len(services), np.inf))
    _shortest_split(first, onward, home.way_back[services], home.limit, total, begins)
    cuts = [len(services)]
    while cuts[-1]:
        cuts.append(begins[cuts[-1]])
    return np.split(services, cuts[-2:0:-1])


@kernel
def _shortest_split(
    first: np.ndarray,
    onward: np.ndarray,
    back: np.ndarray,
    limit: float,
    total: np.ndarray,
    begins: np.ndarray,
) -> None:
    """Find the least ``total`` for the first i services, and where its last outing ``begins``.

    A service is finished after ``first`` from the start, or ``onward`` from the service before.
    """
    for begin in range(len(first)):
        length = 0.0
        for end in range(begin, len(first)):
            length += first[end] if end == begin else onward[end]
            if length > limit:
                break
            # The factor settles ties in favour of fewer outings.
            candidate = (total[begin] + length + back[end]) * (1 + 1e-13)
            if length + back[end] <= limit and candidate < total[end + 1]:
                total[end + 1], begins[end + 1] = candidate, begin
