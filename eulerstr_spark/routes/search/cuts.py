"""Cutting planes: what every route satisfies, and a fractional solution may not.

An *extra* is a traversal beside the one that covers a required edge. A closed walk crosses the
border of any set of vertices an even number of times. So it needs an extra there if an odd number
of required edges cross, and an extra inwards if none cross and both sides have some.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix, hstack, vstack

from eulerstr_spark.routes.problem import Problem
from eulerstr_spark.routes.search.cut_tree import light_sets

WORTH_ADDING = 1e-3


def violated_cuts(
    problem: Problem, extras: np.ndarray, promised: np.ndarray
) -> tuple[csr_matrix, np.ndarray]:
    """Return violated cuts: rows over the forward and then backward extras, and least sums.

    The extras that are ``promised`` to each edge count as required.
    """
    use, sure = extras.sum(axis=0), problem.required + promised
    sets = _light_sets(problem, use - promised, 1)
    odd = problem.graph.only(sure % 2 == 1).odd_vertices()
    crossing = abs(sets[sets @ odd % 2 == 1] @ problem.incidence)
    cuts, least = [hstack([crossing, crossing], "csr")], 1 + crossing @ promised

    if problem.is_in_pieces:
        terminals = problem.graph.only(sure > 0).degrees() > 0
        sets = _light_sets(problem, np.where(sure, np.inf, use), 2)
        held = sets @ terminals
        leaving = sets[(held > 0) & (held < terminals.sum())] @ problem.incidence
        cuts.append(hstack([leaving < 0, leaving > 0], "csr"))
        least = np.append(least, np.ones(leaving.shape[0]))
    return vstack(cuts, "csr", np.float64), least


def _light_sets(problem: Problem, use: np.ndarray, limit: int) -> csr_matrix:
    """Find the cuts below ``limit``, after contracting each edge that reaches it alone."""
    graph, nearly = replace(problem.graph, weight=use), limit - WORTH_ADDING
    merged = graph.only(use >= nearly).components()
    return light_sets(graph.contracted(merged), nearly)[:, merged]
