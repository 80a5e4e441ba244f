"""Count the Euler tours of a graph, and list them, given one of them.

A tour is given as its vertices in order, numbered from 0. It names every edge, so it is the graph.
"""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np

from eulerstr_spark.core.errors import InputError

MOST_DIRECTED_VERTICES = 5_000
MOST_SURPLUS_EDGES = 24
"""An undirected graph may have this many more edges than vertices. K7 has 14 more."""
_MATRICES_AT_ONCE = 1 << 12
# Outside these sizes FLINT's own determinant is the faster.
_FEWEST_SPARSE_ROWS, _MOST_SPARSE_DEGREE, _MOST_DENSE_ROWS = 100, 16, 1_050


def count_walks(walk: np.ndarray, directed: bool, has_start: bool) -> int:
    """Count the tours, by the BEST theorem.

    A circuit is an arborescence, which gives each vertex its last exit, and an order of the other
    exits. A path counts as a circuit with one more edge, from its end to its start.
    """
    from flint import fmpz

    is_closed = bool(walk[0] == walk[-1])
    circuit = walk[:-1] if is_closed else walk
    exits = np.bincount(circuit)
    degrees, frequencies = np.unique(exits, return_counts=True)
    tails, heads = _contracted(circuit)
    if directed:
        total = _count_arborescences(tails, heads)
    else:
        total = _sum_over_orientations(tails, heads, added_edges=int(not is_closed))
    if has_start and is_closed:
        total *= int(exits[walk[0]])
    elif has_start and not directed:  # Half of the paths begin at the other end.
        total //= 2
    for degree, frequency in zip(degrees.tolist(), frequencies.tolist(), strict=True):
        total *= fmpz.fac_ui(degree - 1) ** frequency
    return int(total)


def _contracted(circuit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a circuit's edges without its loops, and with each unbranched path as one edge."""
    circuit = circuit[circuit != np.roll(circuit, 1)]
    is_kept = np.bincount(circuit)[circuit] > 1
    _, tails = np.unique(circuit[is_kept] if is_kept.any() else circuit[:1], return_inverse=True)
    return tails, np.roll(tails, -1)


def _sum_over_orientations(tails: np.ndarray, heads: np.ndarray, added_edges: int) -> int:
    """Add up the arborescences of all balanced orientations of an undirected graph."""
    degrees = np.bincount(tails)
    if (surplus := len(tails) - len(degrees) - added_edges) > MOST_SURPLUS_EDGES:
        raise InputError(
            f"too large to count: an undirected graph may have {MOST_SURPLUS_EDGES} more edges "
            f"than vertices, loops aside, and this has {surplus:,} more. Counting is #P-complete, "
            "unless the edges are --directed"
        )
    ends = np.sort([tails, heads], axis=0).T.tolist()
    bundles = sorted(Counter(map(tuple, ends)).items())
    # Each row orients the bundles of parallel edges so far, by how many of each lead forwards.
    forwards, ways = np.zeros((1, 0), np.int8), np.ones(1, np.int64)
    balance, left = np.zeros((1, len(degrees)), np.int8), 2 * degrees
    for (tail, head), size in bundles:
        row, chosen = np.divmod(np.arange(len(ways) * (size + 1)), size + 1)
        balance = balance[row]
        for vertex, sign in (tail, 1), (head, -1):
            balance[:, vertex] += sign * (2 * chosen - size)
            left[vertex] -= size
        can_balance = (np.abs(balance[:, [tail, head]]) <= left[[tail, head]]).all(axis=1)
        row, chosen, balance = row[can_balance], chosen[can_balance], balance[can_balance]
        forwards = np.column_stack([forwards[row], chosen.astype(np.int8)])
        ways = ways[row] * np.array([math.comb(size, some) for some in range(size + 1)])[chosen]
    total = 0
    for first in range(0, len(ways), _MATRICES_AT_ONCE):
        rows = slice(first, first + _MATRICES_AT_ONCE)
        laplacians = np.tile(np.diag(degrees.astype(float)), (len(ways[rows]), 1, 1))
        for ((tail, head), size), chosen in zip(bundles, forwards[rows].T, strict=True):
            laplacians[:, tail, head] -= chosen
            laplacians[:, head, tail] -= size - chosen
        # No determinant is above 2 to the power of the surplus, so floats round to it exactly.
        total += int(np.linalg.det(laplacians[:, 1:, 1:]).round().astype(np.int64) @ ways[rows])
    return total


def _count_arborescences(tails: np.ndarray, heads: np.ndarray) -> Any:
    """Return a minor of the Laplacian, which counts them by Tutte's matrix-tree theorem."""
    from flint import fmpz_mat

    if (size := len(degrees := np.bincount(tails))) > MOST_DIRECTED_VERTICES:
        raise InputError(
            f"too large to count: a directed graph may have {MOST_DIRECTED_VERTICES:,} vertices "
            f"with more than one way out, and this has {size:,}"
        )
    edges = np.bincount(tails * size + heads, minlength=size**2).reshape(size, size)
    minor = (np.diag(degrees) - edges)[1:, 1:]
    if size > _FEWEST_SPARSE_ROWS and np.count_nonzero(minor) < _MOST_SPARSE_DEGREE * size:
        factor, rest = _eliminate_sparse_rows(minor)
        if rest.nrows() <= _MOST_DENSE_ROWS:
            return _determinant_by_residues(factor, rest)
    return fmpz_mat(minor.tolist()).det()


def _eliminate_sparse_rows(matrix: np.ndarray) -> tuple[Any, Any]:
    """Return the product of the pivots that add few entries, and the matrix that is left.

    FLINT would take the matrix as dense, and need minutes for a de Bruijn graph. The order is
    Markowitz's, and no pivot is 0, since every principal minor counts some forests.
    """
    from flint import fmpq, fmpq_mat

    rows: dict[int, dict[int, Any]] = {at: {} for at in range(len(matrix))}
    columns: dict[int, set[int]] = {at: set() for at in rows}
    for row, column in np.argwhere(matrix).tolist():
        rows[row][column] = fmpq(int(matrix[row, column]))
        columns[column].add(row)
    factor = fmpq(1)
    while True:
        work, at = min((len(row) * len(columns[at]), at) for at, row in rows.items())
        if work > len(rows) ** 2 / 200:
            break
        pivot_row = rows.pop(at)
        factor *= (pivot := pivot_row.pop(at))
        others = columns.pop(at) - {at}
        for other in map(rows.__getitem__, others):
            multiple = other.pop(at) / pivot
            for column, value in pivot_row.items():
                other[column] = other.get(column, 0) - multiple * value
        for column in pivot_row:
            columns[column] = columns[column] - {at} | others
    return factor.p, fmpq_mat([[row.get(column, 0) for column in rows] for row in rows.values()])


def _determinant_by_residues(factor: Any, matrix: Any) -> int:
    """Return ``factor`` times the determinant, a whole number, by the Chinese remainder theorem."""
    from flint import fmpz, nmod, nmod_mat

    # The diagonal bounds the determinant of an M-matrix, and more tightly than Hadamard does.
    bound = factor * math.prod(matrix[at, at] for at in range(matrix.nrows()))
    numerators, denominator = matrix.numer_denom()
    primes = (odd for odd in count(2**59 + 1, 2) if fmpz(odd).is_prime() and denominator % odd)
    result, modulus = 0, 1
    while modulus <= bound:
        prime = next(primes)
        scale = nmod(factor, prime) / nmod(denominator, prime) ** matrix.nrows()
        residue = nmod_mat(numerators, prime).det() * scale
        result += modulus * int((residue - result) / modulus)
        modulus *= prime
    return result


def list_walks(walk: np.ndarray, directed: bool, has_start: bool) -> Iterator[np.ndarray]:
    """Yield each tour once. In it, 2i is step i of ``walk``, and 2i + 1 is that step reversed.

    This is a depth-first search. A tour's children are tours that leave it at a later step than
    that at which it left its parent, one for each other way to go on. So no branch is a dead end.
    """
    ends = np.column_stack([walk[:-1], walk[1:]]).ravel()
    steps = np.arange(len(ends))
    opposite = None if directed else np.where(ends == ends[steps ^ 1], steps, steps ^ 1)
    # Of a circuit's rotations, we take the one that begins with a fixed edge.
    tour, fixed = steps[::2], int(walk[0] == walk[-1] and not has_start)
    roots = [(tour, fixed)]
    if opposite is not None and not has_start and not (fixed and walk[0] == walk[1]):
        roots.append((opposite[np.roll(tour[::-1], fixed)], fixed))
    stack = [iter(roots)]
    while stack:
        if (child := next(stack[-1], None)) is None:
            stack.pop()
        else:
            yield child[0]
            stack.append(_branches(*child, ends, opposite))


def _branches(
    tour: np.ndarray, fixed: int, ends: np.ndarray, opposite: np.ndarray | None
) -> Iterator[tuple[np.ndarray, int]]:
    """Yield a tour for each other choice after the ``fixed`` steps, with its own fixed steps."""
    walk = ends[np.append(tour, tour[-1] ^ 1)]
    last_visits = np.zeros(len(walk), np.int64)
    np.maximum.at(last_visits, walk, np.arange(len(walk)))
    last = last_visits[walk]
    returns = np.flatnonzero(last > np.arange(len(walk)))
    for here in returns[returns >= fixed][::-1].tolist():
        for again in (here + 1 + np.flatnonzero(walk[here + 1 :] == walk[here])).tolist():
            before, cycle, after = tour[:here], tour[here:again], tour[again:]
            if opposite is not None and opposite[cycle[-1]] != cycle[-1]:
                yield np.concatenate([before, opposite[cycle[::-1]], after]), here + 1
            # The cycle can wait only if the rest of the tour meets it again.
            meeting = int(last[here:again].argmax())
            if (delay := last[here + meeting] - again) > 0:
                parts = [before, after[:delay], cycle[meeting:], cycle[:meeting], after[delay:]]
                yield np.concatenate(parts), here + 1
