"""Three ways to work on a problem that fits one linear program: cut, dive and branch."""

import numpy as np
from scipy.sparse import csr_matrix

from eulerstr_spark.routes.search.columns import FLIP, column_prices
from eulerstr_spark.routes.search.cuts import WORTH_ADDING
from eulerstr_spark.routes.search.incumbent import Incumbent
from eulerstr_spark.routes.search.program import Program
from eulerstr_spark.routes.search.rounding import with_even_degrees

DIVE_STEPS, STEPS_TO_A_ROUTE, ROUNDS_TO_A_STEP = 40, 3, 2
PROMISED_SHARE, NOISE = 0.12, 0.3
ROOT_NODES = 100  # what starting a branch and bound takes, in nodes


def cut(best: Incumbent, rounds: int, deadline: float) -> Program:
    """Raise the bound by rounds of cuts, and offer the route that follows from the last."""
    program = _program(best, deadline)
    for bound in program.rounds(rounds):
        best.raise_bound(bound)
        if best.is_optimal:
            break
    _offer(best, program)
    return program


def dive(best: Incumbent, program: Program, random: np.random.Generator) -> None:
    """Promise the edges in most use a few at a time, which brings new cuts to light, and offer the
    routes on the way. The program gives no lower bound after that."""
    for step in range(1, DIVE_STEPS + 1):
        spare = program.values[:FLIP].sum(axis=0) - program.promised
        edges = np.flatnonzero(spare > WORTH_ADDING)
        if best.is_optimal or not best.could_improve(program.bound) or not len(edges):
            return
        order = np.argsort(NOISE * random.random(len(edges)) - spare[edges].clip(max=1))
        program.promise(edges[order[: 1 + int(PROMISED_SHARE * len(edges))]])
        if not list(program.rounds(ROUNDS_TO_A_STEP)):
            return
        if step % STEPS_TO_A_ROUTE == 0 or program.is_whole:
            _offer(best, program)


def branch(best: Incumbent, cuts: csr_matrix, nodes: int, deadline: float) -> None:
    """Branch and bound, again with new cuts for as long as the best falls into pieces."""
    program = _program(best, deadline)
    program.add_cuts(cuts)
    while nodes > 0:
        used = program.branch(best.counts, nodes, best.close_enough)
        best.raise_bound(program.bound)
        best.offer(program.counts)
        if best.is_optimal or used is None or not program.cut():
            return
        nodes -= ROOT_NODES + used


def _program(best: Incumbent, deadline: float) -> Program:
    return Program(best.problem, column_prices(best.problem), best.typical_weight, deadline)


def _offer(best: Incumbent, program: Program) -> None:
    if best.could_improve(program.bound):
        guide = program.counts
        best.offer(guide if program.is_whole else with_even_degrees(best.problem, guide))
