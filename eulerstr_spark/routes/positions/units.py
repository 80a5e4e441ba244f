"""``--max-length 10km``: converting a length on the ground to the units of the weights."""

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.errors import InputError, require_extra
from eulerstr_spark.readers.sources.source import EdgeSource
from eulerstr_spark.routes.maps.frames import DEGREES, PLANE
from eulerstr_spark.routes.maps.lines import Lines
from eulerstr_spark.routes.positions.edge_lines import edge_lines

METRES_PER_UNIT = (1.0, 1000.0, 0.3048, 1609.344)  # metres, kilometres, feet and miles
TOLERANCE = 0.03


def in_weight_units(length: float | str, source: EdgeSource, edges: pa.Table) -> float:
    """Return a number as it is, and convert text such as ``10000.0m``.

    The weights' unit is found by measuring the edges on the ground, since a map's own column of
    lengths may be in any. Raises InputError if the weights are not lengths in a usual unit.
    """
    if not isinstance(length, str):
        return length
    refusal = InputError(
        "--max-length has a unit, and the weights are not known to be lengths on the ground in "
        "metres, kilometres, feet or miles: give a plain number, in the weights' own units"
    )
    if source.weight_column is None:
        raise refusal
    try:
        lines, frame = edge_lines(source, edges, "--max-length")
    except InputError:
        raise refusal from None
    if frame == PLANE:
        raise refusal
    require_extra("maps", "a length with a unit", "pyproj")
    metres = DEGREES.lengths(Lines(frame.in_degrees(lines.points), lines.offsets))
    weights = edges.column(source.weight_column).to_numpy()
    if (is_measured := (weights > 0) & (metres > 0)).any():
        ratios = np.quantile(metres[is_measured] / weights[is_measured], [0.25, 0.75])
        for unit in METRES_PER_UNIT:
            if np.allclose(ratios, unit, rtol=TOLERANCE):
                return float(length.removesuffix("m")) / unit
    raise refusal
