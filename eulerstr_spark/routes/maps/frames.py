"""What a map's coordinates mean: its coordinate reference system (CRS), if it has one."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from eulerstr_spark.core.arrays import excerpt
from eulerstr_spark.core.errors import InputError, require_extra
from eulerstr_spark.readers.text.rows import Notes
from eulerstr_spark.routes.maps.lines import Lines

LONGEST_USUAL_SEGMENT = 0.5  # in degrees; that is about 50 km


@dataclass(frozen=True)
class Frame:
    crs: str
    """As --crs takes it."""
    geographic: bool
    """Whether the coordinates are angles, so that distances are metres on the globe."""

    @classmethod
    def named(cls, crs: str, named_by: str) -> Frame:
        for frame in (DEGREES, PLANE):
            if crs.lower() == frame.crs.lower():
                return frame
        require_extra("maps", "a coordinate reference system", "pyproj")
        import pyproj

        try:
            system = pyproj.CRS.from_user_input(crs)
        except pyproj.exceptions.CRSError as error:
            advice = "give --crs a code such as EPSG:4326, or none for a plane"
            raise InputError(f"{named_by}: unknown CRS {excerpt(crs)}: {advice}") from error
        if system.equals(DEGREES.crs, ignore_axis_order=True):
            return DEGREES
        if system.is_geographic or system.is_projected:
            return cls(system.to_string(), system.is_geographic)
        return PLANE

    def in_degrees(self, points: np.ndarray) -> np.ndarray:
        """Convert points to longitude and latitude in WGS 84. A plane has none."""
        if self == DEGREES:
            return points
        import pyproj

        try:
            transformer = pyproj.Transformer.from_crs(self.crs, DEGREES.crs, always_xy=True)
            x, y = points.T
            return np.column_stack(transformer.transform(x, y, errcheck=True))
        except pyproj.exceptions.ProjError as error:
            cause = f"the coordinates do not fit the CRS {excerpt(self.crs)} ({error})"
            raise InputError(f"{cause}: --crs names the right one") from error

    def metres_per_unit(self) -> float | None:
        """Return the size of a projected map's unit. A plane has none."""
        if self == PLANE:
            return None
        import pyproj

        return pyproj.CRS.from_user_input(self.crs).axis_info[-1].unit_conversion_factor

    def lengths(self, lines: Lines) -> np.ndarray:
        """Measure lines: in metres on WGS 84 if the frame is geographic, and else in its units."""
        if not self.geographic:
            return lines.totals(lines.spans())
        import pyproj

        points, segments = self.in_degrees(lines.points), lines.segments()
        _, _, metres = pyproj.Geod(ellps="WGS84").inv(*points[segments].T, *points[segments + 1].T)
        return lines.totals(metres)

    def flattened(self, points: np.ndarray) -> np.ndarray:
        """Project points to a plane where short distances are in the units of ``lengths``."""
        if not self.geographic:
            return points
        degrees = self.in_degrees(points)
        return self.flattening(degrees)(degrees)

    @staticmethod
    def flattening(degrees: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """Return a projection from degrees to metres that is true around these points."""
        import pyproj

        lon, lat = np.quantile(degrees, 0.5, axis=0, method="nearest").tolist()
        projection = pyproj.Proj(proj="stere", lon_0=lon, lat_0=lat, ellps="WGS84")
        return lambda points: np.column_stack(projection(*points.T))


DEGREES = Frame("EPSG:4326", geographic=True)
PLANE = Frame("none", geographic=False)


def choose_frame(
    lines: Lines, given: str | None, declared: str | None, label: str, notes: Notes
) -> Frame:
    """Return the frame that --crs gives, or else the file declares, or else the numbers suggest."""
    if crs := given or declared:
        frame = Frame.named(crs, "--crs" if given else label)
    else:
        frame = guess_frame(lines)
        taken = "longitude and latitude" if frame.geographic else "a plane"
        other = "none" if frame.geographic else DEGREES.crs
        notes.add("crs", f"Took the coordinates for {taken}; --crs {other} or a code corrects it.")
    if frame.geographic and (astray := off_the_globe(lines.points)).any():
        x, y = lines.points[astray.argmax()]
        cause = f"{label}: ({x:.10g}, {y:.10g}) is no longitude and latitude, in that order"
        if given:
            raise InputError(f"{cause}, as --crs {given} would have it")
        notes.warn("crs", f"{cause}: took the map for a plane; --crs names its system.")
        return PLANE
    return frame


def guess_frame(lines: Lines) -> Frame:
    is_fine = len(spans := lines.spans()) and np.median(spans) <= LONGEST_USUAL_SEGMENT
    return DEGREES if is_fine and looks_like_a_place(lines.points) else PLANE


def looks_like_a_place(points: np.ndarray) -> bool:
    """Guess whether x and y are degrees. A drawing's are whole, or spread around the origin."""
    is_compact = np.ptp(points, axis=0).max() < np.abs(points).min(axis=0).max() / 2
    return bool(is_compact and (points % 1).any() and not off_the_globe(points).any())


def off_the_globe(points: np.ndarray) -> np.ndarray:
    return (np.abs(points) > (180, 90)).any(axis=1)
