"""The Chinese postman: which edges to repeat, so that each component has an Euler circuit."""

from eulerstr_spark.core.extras import require_extra
from eulerstr_spark.core.options import TourOptions
from eulerstr_spark.io.sources.source import EdgeSource
from eulerstr_spark.routes.route import Route

__all__ = ["Route", "plan_route"]


def plan_route(source: EdgeSource, options: TourOptions, memory_limit: int | None) -> Route:
    """Read the whole graph, and add the lightest repeats that balance every vertex.

    Raises InputError for a weight that is not a length, NotEulerianError for a directed edge
    with no way back, and ResourceError if the graph does not fit in memory or a solver is not
    installed.
    """
    solver = "ortools.graph.python.min_cost_flow" if source.directed else "pymatching"
    require_extra("postman", "--mode postman", "scipy", solver)
    from eulerstr_spark.routes.planning import plan

    return plan(source, options, memory_limit)
