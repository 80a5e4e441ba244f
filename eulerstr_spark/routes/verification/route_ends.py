"""Do the routes stop where ``--end`` says, and begin where ``--start-near`` says?"""

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.columns import DST, SRC, TRAIL
from eulerstr_spark.routes.options import RouteOptions
from eulerstr_spark.routes.verification.streets import Streets
from eulerstr_spark.verification.reader import DigestReader, Fault, StepBatch


class RouteEnds:
    """The start and the end are those of route 0. The walk's own check closes the others."""

    def __init__(self, reader: DigestReader, streets: Streets, claim: RouteOptions) -> None:
        self._reader, self._streets, self._claim = reader, streets, claim
        self._start = self._end = None
        self._steps = 0

    def follow(self, steps: StepBatch) -> None:
        if len(rows := np.flatnonzero(steps[TRAIL] == 0)):
            self._start = steps.value(SRC, 0) if steps.first == 0 else self._start
            self._end, self._steps = steps.value(DST, rows[-1]), steps.first + int(rows[-1]) + 1

    def finish(self, edge: np.ndarray, way: np.ndarray, kept: np.ndarray) -> Fault | None:
        """Check the ends, given each step's edge and direction, and the edges that are kept."""
        claim, last = self._claim, self._steps - 1
        if not 0 <= last < len(edge):
            return None
        if claim.start_near is not None:
            strong = self._streets.strong
            # An open route may pass nearer by later, where it could not have begun.
            begun = strong[way, edge][: 1 if claim.open or claim.end is not None else None]
            nearest = self._nearest(claim.start_near, np.isin(strong, begun), kept)
            if str(nearest) != str(self._start):
                return Fault(0, f"it leaves {self._start!r}, and --start-near means {nearest!r}")
        arrival = int(self._streets.ends[1 - way[last], edge[last]])
        if claim.end is not None and arrival != self._reader.vertex_digest(claim.end):
            return Fault(last, f"the route ends at {self._end!r}, and --end is {claim.end!r}")
        return None

    def _nearest(
        self, point: tuple[float, float], may_begin: np.ndarray, kept: np.ndarray
    ) -> int | str:
        from eulerstr_spark.routes.positions.vertices import nearest_vertex

        source = self._reader.source
        table = pa.Table.from_batches(list(source.batches()), source.schema)
        among = [table.column(side).filter(may_begin[side]).combine_chunks() for side in (0, 1)]
        return nearest_vertex(source, table.filter(kept), point, pa.concat_arrays(among))
