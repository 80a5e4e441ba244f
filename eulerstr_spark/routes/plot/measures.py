"""A walk with its geometry, its distances and their units, which every file is made from."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from eulerstr_spark.core.arrays import text_array
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.progress import counted
from eulerstr_spark.routes.maps.frames import PLANE
from eulerstr_spark.routes.maps.lines import Lines, as_coordinates
from eulerstr_spark.routes.plot.course import Course, lay_out, straight_lines
from eulerstr_spark.routes.plot.walk import Walk
from eulerstr_spark.routes.positions.metres import EQUATOR_RADIUS, METRES_IN, metres_by_chords

MOST_DEGREES_AT_ONE_SCALE = 5


class Units(NamedTuple):
    """A long unit for totals, and a short one for the way to the next turn. Sizes are metres."""

    long: str
    long_size: float
    short: str
    short_size: float
    longest_short: float
    """From this many metres on, the long unit is used."""

    def total(self, distance: float) -> str:
        """Format a distance from the start, such as ``12.35 km``."""
        if self == UNITLESS:
            return f"{distance:,.2f}".removesuffix(".00") if distance >= 1 else f"{distance:.3g}"
        return f"{distance / self.long_size:,.2f} {self.long}"

    def stretch(self, distance: float) -> str:
        """Format the distance to the next turn, such as ``85 m``."""
        if distance >= self.longest_short:
            return self.total(distance)
        return f"{distance / self.short_size:,.0f} {self.short}"

    def scale_bar(self, longest: float) -> tuple[float, str]:
        """Return the longest round distance up to ``longest``, and its label."""
        name, size = self[:2] if longest >= self.long_size else self[2:4]
        number = round_down(longest / size)
        return number * size, f"{number:,g} {name}"


KILOMETRES = Units("km", 1000, "m", 1, 999.5)
MILES = Units("mi", METRES_IN["mi"], "ft", METRES_IN["ft"], 304.6)
UNITLESS = Units("", 1, "", 1, 0)
"""For weights, for a drawing's coordinates, and for counting steps."""


@dataclass(frozen=True)
class MeasuredWalk:
    walk: Walk
    course: Course | None
    """None for a graph without coordinates."""
    units_name: str | None = None

    @cached_property
    def degrees(self) -> Lines | None:
        """Return the steps in longitude and latitude, if they are on the globe."""
        if self.course is not None and self.course.frame != PLANE:
            lines, frame = self.course
            with suppress(InputError):  # A map with the wrong CRS can still be drawn.
                return lines._replace(points=frame.in_degrees(lines.points))
        return None

    @cached_property
    def flat(self) -> Lines:
        """Return the steps on a plane: in metres if they are on the globe, with north up."""
        if self.degrees is not None:
            return _flattened(self.degrees, self.degrees.points)
        if self.course is not None:
            return self.course.lines
        return straight_lines(self.walk, lay_out(self.walk))

    @cached_property
    def left_out(self) -> Lines:
        """Return the streets that were left out or avoided, on the plane of ``flat``."""
        listed = re.findall(r"LINESTRING[^)]*\)", str(self.walk.report.get("left_out_geometry")))
        lines = Lines.from_wkt(text_array(listed if self.course else []))
        if self.course is None or self.degrees is None or not listed:
            return lines
        degrees = lines._replace(points=self.course.frame.in_degrees(lines.points))
        return _flattened(degrees, self.degrees.points)

    @property
    def has_scale(self) -> bool:
        """Tell whether one scale bar is true for the whole of ``flat``."""
        if self.degrees is None:
            return False
        return bool(np.ptp(self.degrees.points[:, 1]) < MOST_DEGREES_AT_ONE_SCALE)

    @cached_property
    def units(self) -> Units:
        if self.degrees is None:
            return UNITLESS
        limit = (self.walk.report.get("options") or {}).get("max_length")
        return choose_units(self.units_name, limit)

    @cached_property
    def _measure(self) -> tuple[str, np.ndarray]:
        if self.degrees is not None:
            return self.units.long, metres_by_chords(self.degrees)
        report, steps = self.walk.report, self.walk.steps
        # A weight that depends on the direction is a cost, and no distance.
        is_distance = not (report.get("read_options") or {}).get("reverse_weight")
        if (column := report.get("weight_column")) in steps.column_names and is_distance:
            weights = as_coordinates(steps[column].combine_chunks())
            if (weights >= 0).all() and 0 < weights.sum() < np.inf:
                return str(column), weights
        return "step", np.ones(len(self.walk))

    @property
    def quantity(self) -> str:
        """Name what ``lengths`` measures: the unit, the weight's column, or ``step``."""
        return self._measure[0]

    @property
    def lengths(self) -> np.ndarray:
        """Return each step's length: in metres on the globe, or else its weight, or else 1."""
        return self._measure[1]

    @cached_property
    def distances(self) -> np.ndarray:
        """Return the distance before each step, and the total. It runs on through all trails."""
        return np.append(0, np.cumsum(self.lengths))

    @property
    def total(self) -> float:
        return float(self.distances[-1])

    def length_text(self, length: float) -> str:
        return counted(int(length), "step") if self.quantity == "step" else self.units.total(length)

    def trail_lengths(self) -> np.ndarray:
        return np.add.reduceat(self.lengths, self.walk.trails[0])

    def distances_at(self, lines: Lines) -> np.ndarray:
        """Return the distance at each point of ``lines``, which has a line for each step."""
        step, drawn = lines.owners(), along(lines)
        begin, end = drawn[lines.ends].T
        share = (drawn - begin[step]) / np.where(end > begin, end - begin, 1)[step]
        return self.distances[step] + share * self.lengths[step]

    def summary(self) -> str:
        """Say in one line how long the walk is, and how much of it is repeated."""
        walk, report, total = self.walk, self.walk.report, self.total
        trails, repeats = len(walk.trails[0]), walk.repeats()
        on_globe = self.degrees is not None and total > 0
        size = self.units.total(total) if on_globe else counted(len(walk), "step")
        parts = [size + (f" in {counted(trails, walk.trail_noun)}" if trails > 1 else "")]
        if repeats.any() and on_globe:
            parts.append(f"{self.lengths[repeats].sum() / total:.0%} of it repeated")
        elif repeats.any():
            parts.append(f"{repeats.sum():,} of them repeated")
        weight = report.get("total_weight") if report.get("weight_column") else None
        if weight and not (on_globe and abs(weight / total - 1) < 0.01):
            parts.append(f"total {report['weight_column']} {UNITLESS.total(weight)}")
        return ", ".join(parts)


def _flattened(degrees: Lines, route: np.ndarray) -> Lines:
    """Project lines to metres, on the plane that suits the points of a route."""
    (lon, lat), meridians = np.radians(degrees.points).T, np.sort(np.radians(route[:, 0]))
    # The map's edge is put into the widest gap, which need not be at the antimeridian.
    gaps = np.diff(meridians, prepend=meridians[-1] - 2 * np.pi)
    east = (lon - meridians[gaps.argmax()] + gaps.max() / 2) % (2 * np.pi) - gaps.max() / 2
    points = np.column_stack([east * np.cos(np.radians(route[:, 1]).mean()), lat])
    return degrees._replace(points=EQUATOR_RADIUS * points)


def along(lines: Lines) -> np.ndarray:
    """Return the distance of each point from the first, through all points in their order."""
    return np.append(0, np.cumsum(np.hypot(*np.diff(lines.points, axis=0).T)))


def points_at(wanted: np.ndarray, distances: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Interpolate the points at the ``wanted`` distances, between points at known ones."""
    return np.column_stack([np.interp(wanted, distances, axis) for axis in points.T])


def choose_units(name: str | None, max_length: object) -> Units:
    """Return the units of this name. Without one, a limit that was given in miles means miles."""
    if name is None and isinstance(max_length, str):  # The report has it in metres.
        metres = float(max_length.removesuffix("m"))
        hundredths = 100 * metres / MILES.long_size
        name = "mi" if abs(hundredths - round(hundredths)) < 1e-6 else "km"
    return MILES if name == "mi" else KILOMETRES


def round_down(number: float) -> float:
    """Round a positive number down to 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(number))
    return max((digit * power for digit in (2, 5) if digit * power <= number), default=power)
