"""``--max-length``: closed outings from one start, each within a limit, with the least total.

An outing is known by its *services*: the moves by which it covers its share of the required edges,
in order. It goes from each to the next by a shortest path. ``home`` chooses the start, ``split``
cuts the single route into outings, and ``improving`` has PyVRP exchange their services.
"""

import numpy as np

from eulerstr_spark.core.progress import counted, log
from eulerstr_spark.routes.moves import first_visits
from eulerstr_spark.routes.outings.home import Home
from eulerstr_spark.routes.outings.improving import improved
from eulerstr_spark.routes.outings.split import split


def plan_outings(home: Home, arcs: np.ndarray, deadline: float) -> list[np.ndarray]:
    """Return each outing's moves, given the arcs of a single route that covers everything."""
    outings = split(home, first_visits(arcs, home.is_required))
    if len(outings) > 1:
        log.info("postman: shortening %s", counted(len(outings), "outing"))
        outings = improved(home, outings, deadline)
    return [home.path(services) for services in outings]
