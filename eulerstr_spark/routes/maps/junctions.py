"""From lines to edges: a line is cut wherever it shares a point with another, or with itself.

Lines may pass over each other, by their points' heights or by columns of levels. Heights are scaled
so that two points meet if they differ by at most 1. NaN is an unknown height, which meets any.
"""

from __future__ import annotations

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.readers.results import as_text
from eulerstr_spark.readers.schema.names import may_be_range, named_endpoints, plain
from eulerstr_spark.readers.schema.road_rules import distinct_words
from eulerstr_spark.readers.text.rows import Notes
from eulerstr_spark.routes.maps.features import Features
from eulerstr_spark.routes.maps.frames import Frame
from eulerstr_spark.routes.maps.lines import Lines, as_coordinates
from eulerstr_spark.routes.maps.osm_network import has_osm_tags

NOISE_METRES = 3.0  # more than surveys differ by, and less than a bridge clears
_LEVEL_STEP = 2.0

_LEVEL = re.compile(r"z?(?:lev|level|lvl|elev|elevation|layer)(?:co|code)?")
_LINE_LEVEL = re.compile(r"layer|level|zlev|zlevel")
_ENDS = [("f", "t"), ("from", "to"), ("frm", "to"), ("fr", "to"), ("start", "end"), ("ref", "nref")]
_ENDS += [("begin", "end"), ("1", "2")]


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


def cut_at_junctions(drawing: Drawing, barriers: np.ndarray) -> Drawing:
    """Return the same drawing, with lines that meet each other or a barrier only at their ends."""
    places, offsets = drawing.lines
    is_cut = np.bincount(np.append(places, barriers))[places] > 1
    is_cut[drawing.lines.ends] = False
    # A cut point is listed twice: it ends one edge, and begins the next.
    copies = 1 + is_cut
    new_offsets = np.append(0, np.cumsum(copies))
    starts = np.union1d(new_offsets[offsets], new_offsets[:-1][is_cut] + 1)
    wholes = np.searchsorted(new_offsets[offsets], starts[:-1], side="right") - 1
    edges = Lines(np.repeat(places, copies), starts)
    return drawing._replace(lines=edges, rows=drawing.rows[wholes])


def numbered_as_met(ends: np.ndarray) -> np.ndarray:
    """Return the same vertices, numbered from 0 in the order in which they first appear."""
    _, firsts, inverse = np.unique(ends.ravel(), return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[inverse].reshape(ends.shape)


def refuse_rival_ids(batches: list[Features], ends: np.ndarray, label: str) -> None:
    """Refuse a map whose attributes, such as ``FNODE`` and ``TNODE``, make another graph.

    A vertex in the course of a line is no difference. Ids that are blank or all alike are no rival.
    """
    names = list(batches[0].columns)
    pair = [names[position] for position in named_endpoints(names) or ()]
    if not pair or may_be_range(*pair):
        return
    columns = [batch.columns[end] for batch in batches for end in pair if end in batch.columns]
    words, ids = distinct_words(pa.concat_arrays([as_text(values) for values in columns]))
    drawn, named = (np.unique(graph, return_counts=True)[1] for graph in (ends, ids))
    invariants = {
        (int((degrees - 2).sum()), int((degrees % 2).sum())) for degrees in (drawn, named)
    }
    if len(invariants) > 1 and len(words) > 1 and "" not in words:
        raise InputError(
            f"{label}: its lines make {len(drawn):,} vertices and {len(ends):,} edges (--snap 0), "
            f"and the ids make {len(named):,} and {len(ids) // 2:,} "
            f"(--src {pair[0]!r} --dst {pair[1]!r}): choose one"
        )


def with_levels(batches: list[Features], notes: Notes) -> list[Features] | None:
    """Take heights from columns such as F_ZLEV and T_ZLEV. Return None if there are none."""
    columns = list(dict.fromkeys(name for batch in batches for name in batch.columns))
    for names in _level_columns(columns):
        levels = [np.column_stack([_numbers(batch, name) for name in names]) for batch in batches]
        if _are_levels(np.concatenate(levels), names[0]):
            # A file may leave the ground's level blank.
            levels = [np.nan_to_num(part) for part in levels]
            notes.add("heights", f"Lines meet only at one level, by {names[0]!r} and {names[1]!r}.")
            return [_at_levels(*pair) for pair in zip(batches, levels, strict=True)]
    # In OpenStreetMap's data a shared point is a junction, whatever the ways' layers are.
    if any(batch.heights is not None or has_osm_tags(batch) for batch in batches):
        return None
    for name in filter(lambda name: _LINE_LEVEL.fullmatch(plain(name)), columns):
        levels = [np.nan_to_num(_numbers(batch, name)) for batch in batches]
        values = np.concatenate(levels)
        if 0 < 2 * np.count_nonzero(values) <= len(values) and _are_levels(values, name):
            notes.add("heights", f"Lines that differ in {name!r} meet only where one of them ends.")
            return [_at_inner_levels(*pair) for pair in zip(batches, levels, strict=True)]
    return None


def all_heights(batches: list[Features]) -> np.ndarray | None:
    """Return the height of every point, or None if no line has any."""
    if all(batch.heights is None for batch in batches):
        return None
    unknown = [np.full(len(batch.lines.points), np.nan) for batch in batches]
    given = [batch.heights for batch in batches]
    heights = np.concatenate([u if g is None else g for g, u in zip(given, unknown, strict=True)])
    return np.where(np.isfinite(heights), heights, np.nan)


def height_noise(lines: Lines, heights: np.ndarray, frame: Frame) -> float:
    """Return the greatest difference in height at which lines still meet, in the file's units."""
    if frame.geographic:
        return NOISE_METRES
    if (metres := frame.metres_per_unit()) is not None:
        return NOISE_METRES / metres
    # A drawing has no unit, and may be far smaller than a town.
    rises = np.nan_to_num(np.diff(heights)[lines.segments()])
    usual = float(np.median(lines.totals(np.hypot(lines.spans(), rises))))
    return min(NOISE_METRES, usual / 2) or NOISE_METRES


def _level_columns(names: list[str]) -> list[tuple[str, str]]:
    spelled, pairs = {plain(name): name for name in names}, []
    for word, name in spelled.items():
        for first, last in _ENDS:
            for stem, partner in (
                (word.removeprefix(first), last + word.removeprefix(first)),
                (word.removesuffix(first), word.removesuffix(first) + last),
            ):
                if stem != word and _LEVEL.fullmatch(stem) and partner in spelled:
                    pairs.append((name, spelled[partner]))
    return pairs


def _numbers(batch: Features, name: str) -> np.ndarray:
    if name not in batch.columns:
        return np.full(len(batch), np.nan)
    return as_coordinates(batch.columns[name])


def _are_levels(values: np.ndarray, name: str) -> bool:
    """Tell levels from the elevations of pipes, which differ at a manhole where the pipes meet.

    Levels are small whole numbers, and most ends are at the ground's.
    """
    known = values[~np.isnan(values)]
    if not len(known) or (known % 1).any() or np.abs(known).max() >= 100:
        return False
    commonest = np.unique(np.nan_to_num(values), return_counts=True)[1].max()
    return "zl" in plain(name) or 2 * commonest >= values.size


def _at_levels(batch: Features, levels: np.ndarray) -> Features:
    """Give each line's ends their levels, and its other points that level if the two agree."""
    rows, lines = batch.line_rows, batch.lines
    first, last = _LEVEL_STEP * levels[rows].T
    heights = np.repeat(np.where(first == last, first, np.nan), lines.sizes)
    # A feature of several lines has its levels at the first point of all and at the last.
    opens, closes = np.diff(rows, prepend=-1) != 0, np.diff(rows, append=len(batch)) != 0
    heights[lines.ends[opens, 0]] = first[opens]
    heights[lines.ends[closes, 1]] = last[closes]
    return replace(batch, heights=heights)


def _at_inner_levels(batch: Features, levels: np.ndarray) -> Features:
    """Give each line one level, except at its ends, where a bridge comes down to the road."""
    heights = np.repeat(_LEVEL_STEP * levels[batch.line_rows], batch.lines.sizes)
    heights[batch.lines.ends] = np.nan
    return replace(batch, heights=heights)
