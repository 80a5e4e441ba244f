"""Check that the rows form walks: numbered in order, each step leaving where the last arrived."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from eulerstr_spark.core.columns import DST, REVERSED, SRC, STEP, TRAIL
from eulerstr_spark.verification.reader import DigestReader, Fault, StepBatch


class Vertex(NamedTuple):
    digest: np.uint64
    id: Any


class WalkCheck:
    """Follows the result batch by batch, remembering only the ends of the current trail."""

    def __init__(
        self,
        reader: DigestReader,
        start: int | str | None,
        open_walks: float = 0,
        end: int | str | None = None,
    ) -> None:
        """Begin the check. The first ``open_walks`` walks need not close, whatever the mode."""
        self.steps = self.trails = 0
        self._reader, self._start, self._end = reader, start, end
        self._first_closed = open_walks if reader.mode in ("circuit", "postman") else np.inf
        self._origin = self._position = Vertex(np.uint64(0), None)
        self._fault: Fault | None = None

    def follow(self, steps: StepBatch) -> None:
        if self._fault is not None:
            return
        trail_change = np.diff(steps[TRAIL], prepend=self.trails - 1)
        openings = np.flatnonzero(trail_change)
        faults = self._step_faults(steps, trail_change)
        if self._first_closed < np.inf:
            faults += self._open_trails(steps, openings)
        self._fault = min(faults, key=lambda fault: fault.step or 0, default=None)

        self.steps += len(steps)
        self.trails += len(openings)
        if len(openings):
            self._origin = Vertex(steps.src[openings[-1]], steps.value(SRC, openings[-1]))
        self._position = Vertex(steps.dst[-1], steps.value(DST, -1))

    def finish(self) -> Fault | None:
        if self._fault is not None or self._reader.fault is not None:
            return self._fault
        if self.trails > self._first_closed and self._position.digest != self._origin.digest:
            return _not_closed(self.steps - 1, self._origin.id, self._position.id)
        end = self._end
        if end is not None and int(self._position.digest) != self._reader.vertex_digest(end):
            cause = f"the walk ends at {self._position.id!r}, and --end is {end!r}"
            return Fault(self.steps - 1, cause)
        return None

    def _step_faults(self, steps: StepBatch, trail_change: np.ndarray) -> list[Fault]:
        """Return the first step that breaks each rule."""
        faults, mode = [], self._reader.mode

        def forbid(is_bad: np.ndarray, reason: Callable[[int], str]) -> None:
            if is_bad.any():
                row = int(is_bad.argmax())
                faults.append(Fault(steps.first + row, reason(row)))

        numbers, trails = np.arange(steps.first, steps.first + len(steps)), steps[TRAIL]
        forbid(steps[STEP] != numbers, lambda row: f"it is numbered {steps[STEP][row]}")
        if mode in ("circuit", "path") and not self._reader.key_columns:
            forbid(
                trails != 0, lambda row: f"it is in trail {trails[row]}, and a {mode} is trail 0"
            )
        forbid(
            (trail_change < 0) | (trail_change > 1) | (trails < 0),
            lambda row: f"it is in trail {trails[row]}, and trails are numbered 0, 1, ... in order",
        )
        forbid(
            (trail_change == 0) & (steps.src != self._arrivals(steps)),
            lambda row: (
                f"it leaves {steps.value(SRC, row)!r}, and the step before arrived at "
                f"{self._arrival_id(steps, row)!r}"
                + ", or has another key"
                * bool(self._reader.key_columns)
            ),
        )
        if self._reader.directed:
            forbid(steps[REVERSED], lambda _: "it is reversed, and the graph is directed")
        if steps.first == 0 and self._start is not None:
            forbid(
                np.array([int(steps.src[0]) != self._reader.vertex_digest(self._start)]),
                lambda _: f"it leaves {steps.value(SRC, 0)!r}, and --start is {self._start!r}",
            )
        return faults

    def _open_trails(self, steps: StepBatch, openings: np.ndarray) -> list[Fault]:
        """Return a fault for the first trail that ends open, just before one of ``openings``."""
        origins = np.append(self._origin.digest, steps.src[openings])[:-1]
        must_close = self.trails + np.arange(len(openings)) > self._first_closed
        open_ones = np.flatnonzero(must_close & (origins != self._arrivals(steps)[openings]))
        if not len(open_ones):
            return []
        which = open_ones[0]
        origin = steps.value(SRC, openings[which - 1]) if which else self._origin.id
        row = int(openings[which])
        return [_not_closed(steps.first + row - 1, origin, self._arrival_id(steps, row))]

    def _arrivals(self, steps: StepBatch) -> np.ndarray:
        """Return, for each row, where the step before it arrived."""
        return np.append(self._position.digest, steps.dst[:-1])

    def _arrival_id(self, steps: StepBatch, row: int) -> Any:
        return steps.value(DST, row - 1) if row else self._position.id


def _not_closed(step: int, origin: Any, end: Any) -> Fault:
    return Fault(step, f"the walk ends at {end!r}, and must come back to {origin!r}")
