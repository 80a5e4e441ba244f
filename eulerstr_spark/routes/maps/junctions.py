"""From lines to edges: a line is cut wherever it shares a point with another, or with itself."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from eulerstr_spark.routes.maps.lines import Lines


class Drawing(NamedTuple):
    """Lines that run through numbered places. Two that have a place in common meet there."""

    lines: Lines
    """Their ``points`` are numbers of places."""
    rows: np.ndarray
    """The feature of each line."""
    positions: np.ndarray
    """The x and y of each place."""
    heights: np.ndarray | None = None
    """The height of each place, scaled so that places more than 1 apart never meet."""

    def are_level(self, ones: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Tell for each pair of places whether their heights let them meet."""
        if self.heights is None:
            return np.ones(len(ones), bool)
        return ~(np.abs(self.heights[ones] - self.heights[others]) > 1)

    def at(self, positions: np.ndarray) -> Lines:
        """Return the lines, with these coordinates for the places."""
        return Lines(positions[self.lines.points], self.lines.offsets)

    def degrees(self) -> np.ndarray:
        """Return how many segments end at each place."""
        places, count = self.lines.points, len(self.positions)
        ends = np.bincount(places[self.lines.ends].ravel(), minlength=count)
        return 2 * np.bincount(places, minlength=count) - ends


def draw(
    lines: Lines, rows: np.ndarray, ids: np.ndarray | None, heights: np.ndarray | None
) -> tuple[Drawing, np.ndarray]:
    """Make one place of all points with the same id, or else the same position and height.

    Lines that never leave their first place are dropped. Also returns a point of each place.
    """
    keys = lines.points[:, 0] + 1j * lines.points[:, 1] if ids is None else ids
    _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    if heights is not None:
        firsts, places = _split_by_height(places, heights)
    owners = lines.owners()
    moves = (np.diff(places, prepend=-1) != 0) | (np.diff(owners, prepend=-1) != 0)
    sizes = np.bincount(owners[moves], minlength=len(rows))
    is_line = sizes > 1
    kept = Lines.of_sizes(places[moves & is_line[owners]], sizes[is_line])
    place_heights = None if heights is None else heights[firsts]
    return Drawing(kept, rows[is_line], lines.points[firsts], place_heights), firsts


def _split_by_height(places: np.ndarray, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split each place where its points' heights leave a gap. Unknown ones join the lowest part.

    Returns a point of each new place, and the new place of each point.
    """
    lowest = np.full(len(places), np.nan)
    np.fmin.at(lowest, places, heights)
    filled = np.where(np.isnan(heights), lowest[places], heights)
    order = np.lexsort((np.isnan(heights), filled, places))
    is_first = np.diff(places[order], prepend=-1) != 0
    is_first[1:] |= np.diff(filled[order]) > 1
    split = np.empty_like(places)
    split[order] = np.cumsum(is_first) - 1
    return order[is_first], split


def cut_at_junctions(drawing: Drawing) -> Drawing:
    """Return the same drawing, with lines that meet only at their ends."""
    places, offsets = drawing.lines
    is_cut = np.bincount(places)[places] > 1
    is_cut[drawing.lines.ends] = False
    # A cut point is listed twice: it ends one piece, and begins the next.
    copies = 1 + is_cut
    new_offsets = np.append(0, np.cumsum(copies))
    starts = np.union1d(new_offsets[offsets], new_offsets[:-1][is_cut] + 1)
    wholes = np.searchsorted(new_offsets[offsets], starts[:-1], side="right") - 1
    pieces = Lines(np.repeat(places, copies), starts)
    return drawing._replace(lines=pieces, rows=drawing.rows[wholes])


def numbered_as_met(ends: np.ndarray) -> np.ndarray:
    """Return the same vertices, numbered from 0 in the order in which they first appear."""
    _, firsts, inverse = np.unique(ends.ravel(), return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[inverse].reshape(ends.shape)
