"""The postman: the shortest legal walk over the required edges, with few U-turns.

``network`` reads the rules, ``selection`` narrows the required edges, and ``coverage`` makes one
``problem`` of them. ``solvers`` finds how often to walk each edge: by ``undirected`` matching, by
``directed`` flow, or by ``search``.
``walks`` and ``turns`` put those steps in order. ``planner`` runs all this, and then has
``restrictions`` make the route legal and ``outings`` cut it to a length, on the graph of ``moves``.
"""

from eulerstr_spark.core.errors import require_extra
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.sources.source import EdgeSource
from eulerstr_spark.routes.options import RouteOptions
from eulerstr_spark.routes.route import Route
from eulerstr_spark.routes.rule_columns import RuleColumns

__all__ = ["Route", "plan_route"]


def plan_route(
    source: EdgeSource, reading: ReadOptions, options: RouteOptions, memory_limit: int | None
) -> Route:
    """Read the whole graph, and find a route for each component that has required edges.

    Raises InputError for a weight that is not a length or a rule that cannot be read,
    NotEulerianError for a required edge that no legal route covers, and ResourceError if the graph
    does not fit in memory or a solver is not installed.
    """
    require_extra("postman", "--mode postman", "scipy")
    from eulerstr_spark.routes.planning import plan

    rules = RuleColumns.find(source, reading, options.required)
    return plan(source, rules, options, memory_limit)
