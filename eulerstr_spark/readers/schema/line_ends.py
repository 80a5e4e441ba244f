"""Whether two columns of a table name the places where the table's lines end."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

NEAR_SHARE = 0.25
"""Two ends are at one place if they are closer than this share of the median line."""


@dataclass(frozen=True)
class LineEnds:
    """The columns that hold a table's lines, and the two ends of each of the first lines."""

    columns: list[str]
    points: np.ndarray
    """It has the axes row, end and coordinate. A row without a line has NaN."""
    meet_only_at_ends: bool = False

    def draw_same_graph(self, src: Sequence[str], dst: Sequence[str]) -> bool:
        """Test whether the lines alone would join just as these agreeing columns do."""
        places = len(np.unique(self.points.reshape(-1, 2), axis=0))
        return self.meet_only_at_ends and places == len({*src, *dst})

    def agreement(self, src: Sequence[str], dst: Sequence[str]) -> float | None:
        """Return the share of a vertex's later lines that end where its first line does.

        Lines that meet although their vertices differ lower the share. The result is None if
        neither a vertex nor a place occurs twice. A line may be drawn in either direction.
        """
        has_line = np.isfinite(self.points).all(axis=(1, 2))
        rows = [
            row
            for row in np.flatnonzero(has_line).tolist()
            if src[row] and dst[row] and src[row] != dst[row]
        ]
        if not rows:
            return None
        points = self.points[rows]
        ids = np.array([column[row] for column in (src, dst) for row in rows], "O")
        _, firsts, vertices = np.unique(ids, return_index=True, return_inverse=True)
        lines = np.concatenate([points, points])
        gaps = np.linalg.norm(lines[firsts[vertices], :, None] - lines[:, None], axis=3).min(axis=2)
        near = NEAR_SHARE * np.median(np.linalg.norm(points[:, 0] - points[:, 1], axis=1))
        at_either_end = [np.bincount(vertices, gaps[:, end] <= near) for end in (0, 1)]
        agreeing = np.max(at_either_end, axis=0).sum() - len(firsts)
        meetings = len(ids) - len(np.unique(points.reshape(-1, 2), axis=0))
        # Some meetings are rightly ignored by the ids, as at a bridge, so each counts for half.
        expected = max(len(ids) - len(firsts), meetings // 2)
        return float(agreeing / expected) if expected else None
