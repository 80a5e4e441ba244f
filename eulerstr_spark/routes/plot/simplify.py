"""Fit a track into a watch's limit on points, by the method of Douglas and Peucker."""

import math
from itertools import pairwise

import numpy as np

SPLIT_TOLERANCE = 10  # in metres; a track that is split anyway gets enough parts for this


def fit_track(points: np.ndarray, is_turn: np.ndarray, most: int) -> tuple[list[np.ndarray], float]:
    """Choose the points of a track, so that it has at most ``most`` and loses no turn.

    If the turns and the two ends alone are too many, the track is split, and each part begins
    where the last one ends. Returns the parts, as positions in ``points``, and about how far the
    new track strays from the old one.
    """
    if len(points) <= most:
        return [np.arange(len(points))], 0.0
    tolerances, depths = _tolerances(points, is_turn)
    parts = 1
    if np.isinf(tolerances).sum() > most:
        parts = math.ceil(((tolerances > SPLIT_TOLERANCE).sum() - 1) / (most - 1))
    ranked = np.lexsort((depths, -tolerances))
    kept, dropped = np.split(ranked, [parts * (most - 1) + 1])
    kept.sort()
    cuts = np.arange(parts + 1) * (len(kept) - 1) // parts
    pieces = [kept[first : last + 1] for first, last in pairwise(cuts)]
    return pieces, float(tolerances[dropped].max(initial=0))


def _tolerances(points: np.ndarray, is_turn: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the largest tolerance at which each point is kept, and its depth in the recursion.

    Shapely takes a tolerance and no number of points, which is why this ranks them itself.
    Each round keeps the farthest point of every stretch between two points that are kept.
    """
    tolerances, depths = np.where(is_turn, np.inf, np.nan), np.zeros(len(points), np.int64)
    tolerances[[0, -1]] = np.inf
    while len(rest := np.flatnonzero(is_open := np.isnan(tolerances))):
        kept = np.flatnonzero(~is_open)
        stretch = np.searchsorted(kept, rest)
        before, after = kept[stretch - 1], kept[stretch]
        gaps = _distances_to_segments(points[rest], points[before], points[after])
        # Of equals the middle one is taken, so that a straight line needs few rounds.
        order = np.lexsort((np.abs(2 * rest - before - after), -gaps.round(3), stretch))
        farthest = order[np.diff(stretch[order], prepend=-1) > 0]
        limit = np.minimum(tolerances[before], tolerances[after])
        tolerances[rest[farthest]] = np.minimum(gaps, limit)[farthest]
        depths[rest] += 1
    return tolerances, depths


def _distances_to_segments(points: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    spans, offsets = stops - starts, points - starts
    squares = (spans**2).sum(axis=1)
    shares = np.clip((offsets * spans).sum(axis=1) / np.where(squares > 0, squares, 1), 0, 1)
    return np.hypot(*(offsets - shares[:, None] * spans).T)
