"""``euler_tour``: a table or a graph in, a table out."""

import os
from typing import Any

from eulerstr_spark.api.in_memory import is_in_memory, tour_in_memory
from eulerstr_spark.api.public import public
from eulerstr_spark.core.options import keywords


@public(keywords.ModeAndStart, keywords.Endpoints, keywords.WorkFolder, keywords.EulerTourKeywords)
def euler_tour(
    edges: Any,
    mode: str = "circuit",
    directed: bool | None = None,
    src: str | None = None,
    dst: str | None = None,
    start: Any = None,
    work_dir: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Any:
    """Walk every edge of a multigraph, and return the steps in order.

    An *Euler circuit* is a closed walk that uses every edge exactly once. ``mode="path"`` lets it
    be open, ``"trails"`` gives the fewest walks that cover any graph, and ``"postman"`` the
    shortest closed walk with repeats. ``options`` are ``weight``, ``symmetric``, ``buffer_edges``,
    ``max_run``, ``largest_component``, ``time_limit``, ``memory_limit``, ``engine`` and ``seed``.

    A pandas, Polars or Arrow table, or a NetworkX graph, is toured in this process, with no JVM.
    The result is a table of the same kind; for a graph, a pandas one. The endpoints are found as
    in a file, and a graph says itself whether it is directed.

    A Spark DataFrame has the endpoints ``src`` and ``dst`` unless others are named. The work is
    done at the call, in the session of ``edges``, whose configuration and cache stay as they were:
    one pass on the driver in O(n) memory, then O(log n) rounds on Spark. The result reads from a
    new folder under ``work_dir``, which is yours to delete. Without ``work_dir`` it is a temporary
    folder or, on a cluster, under the checkpoint directory, and goes at exit.

    Raises NotEulerianError, with a ``diagnosis``, if there is no such tour, and InputError for a
    missing column, a null id or an absent ``start``.

    The algorithm is that of Kliemann, Schiemann and Srivastav, "Finding Euler Tours in the
    StrSort Model", arXiv:1610.03412.

    >>> edges = spark.createDataFrame([(1, 2), (2, 3), (3, 1)], "src long, dst long")
    >>> [row.src for row in euler_tour(edges, directed=True, start=2).collect()]
    [2, 3, 1]
    """
    given = {"mode": mode, "directed": directed, "src": src, "dst": dst, "start": start}
    given |= {"work_dir": work_dir} | options
    if is_in_memory(edges):
        return tour_in_memory(edges, given)
    from eulerstr_spark.api.spark_frame import tour_frame

    usual = {"directed": False, "src": "src", "dst": "dst"}
    return tour_frame(edges, given | {name: usual[name] for name in usual if given[name] is None})
