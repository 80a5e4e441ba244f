"""Measure distances on the ground, and name their units.

There are three formulas, and none can take another's place without changing a result:

- A map's weights are pyproj's geodesics on WGS 84, from ``Frame.lengths``. They are stored in the
  rows, and decide between routes, so their last digits must stay.
- A plot must work without pyproj, and measures chords of the same ellipsoid. For a street's short
  segments the two agree to far less than the metre that a plot shows.
- ``--start-near`` compares distances on a sphere, also without pyproj. On the ellipsoid a near tie
  could go to another vertex, and ``verify`` would then refuse the start of a stored route.
"""

import numpy as np

from eulerstr_spark.routes.maps.lines import Lines

METRES_IN = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344}
EQUATOR_RADIUS, ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669437999014  # of WGS 84
MEAN_RADIUS = 6_371_009


def metres_by_chords(degrees: Lines) -> np.ndarray:
    """Measure lines on the ellipsoid by their chords."""
    lon, lat = np.radians(degrees.points).T
    radius = EQUATOR_RADIUS / np.sqrt(1 - ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
    ring, height = radius * np.cos(lat), radius * (1 - ECCENTRICITY_SQUARED) * np.sin(lat)
    points = np.column_stack([ring * np.cos(lon), ring * np.sin(lon), height])
    chords = np.linalg.norm(np.diff(points, axis=0)[degrees.segments()], axis=1)
    diameter = 2 * EQUATOR_RADIUS
    return degrees.totals(diameter * np.arcsin(np.minimum(chords / diameter, 1)))


def metres_on_sphere(degrees: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Measure distances to the target along great circles, by the haversine formula."""
    (lon, lat), (to_lon, to_lat) = np.radians(degrees.T), np.radians(target.T)
    across = np.cos(lat) * np.cos(to_lat) * np.sin((lon - to_lon) / 2) ** 2
    haversine = np.minimum(np.sin((lat - to_lat) / 2) ** 2 + across, 1)
    return 2 * MEAN_RADIUS * np.arcsin(np.sqrt(haversine))
