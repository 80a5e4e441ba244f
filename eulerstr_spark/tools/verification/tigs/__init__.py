"""Check Eulertigs against their sequences, exactly, in tasks that each hold one piece.

``kmers`` proves that each k-mer is there once, and ``ends`` that no fewer strings would do.
"""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from eulerstr_spark.core.errors import InputError, VerificationError
from eulerstr_spark.core.options import RunOptions, SequenceOptions, split_options
from eulerstr_spark.core.progress import counted
from eulerstr_spark.io.results.stored import read_report, report_beside
from eulerstr_spark.io.formats.sequence_lines import NEW_RECORD
from eulerstr_spark.io.sources import Inputs, watching
from eulerstr_spark.io.sources.input_list import with_listed
from eulerstr_spark.io.sources.sequences import (
    SequenceSource,
    piece_files,
    write_pieces,
)
from eulerstr_spark.runtime.checkpoints import Checkpoints
from eulerstr_spark.runtime.exchange import Exchange
from eulerstr_spark.runtime.exchange.backend import Backend
from eulerstr_spark.runtime.exchange.local_backend import LocalBackend
from eulerstr_spark.runtime.storage import LocalLocation, Location, locate
from eulerstr_spark.tools.verification.tigs.ends import count_fewest
from eulerstr_spark.tools.verification.tigs.kmers import require_same_kmers

_CLAIMED = ("k", "forward_only", "min_count")
_TASK_LETTERS = 1 << 21


def verify_tigs(input: Inputs, output: str, options: dict[str, Any]) -> dict[str, Any]:
    """Options that are absent or None are taken from the report beside ``output``."""
    result = locate(output)
    if not result.exists():
        raise InputError(f"{result}: no such result")
    report = read_report(report_beside(result.real), result)
    names = with_listed(input, options.pop("input_list", None))
    claim, running = _settled(options, report, output)
    rows, k = claim.buffer_edges or _TASK_LETTERS, claim.k
    with watching(output) as written, watching(names) as listed, _work(running) as work:
        source, strings = SequenceSource(listed), _Strings(SequenceSource(written), k, rows)
        if len(source.parts) > 1 and any(result.holds(part.location) for part in source.parts):
            raise InputError(f"{output} is among the input's files, and would vouch for itself")
        exchange = Exchange(*work, rows)

        def pieces(codes: Iterator[np.ndarray]) -> list[Location]:
            folder = exchange.checkpoints.new_folder("pieces")
            return piece_files(folder, write_pieces(codes, folder, rows, k), rows, k)

        tigs, sequences = pieces(strings.codes()), pieces(source.codes())
        kmers = require_same_kmers(exchange, sequences, tigs, claim)
        counts = count_fewest(exchange, tigs, strings.before_piece, strings.count, claim)
    if strings.count != counts.fewest_trails:
        found = counted(strings.count, "string")
        raise VerificationError(f"the result has {found}, and {counts.fewest_trails:,} would do")
    summary = {"kmers": kmers, "strings": strings.count, "letters": strings.source.letters}
    for name, count in (summary | {"components": counts.components}).items():
        if report is not None and report.get(name) != count:
            raise VerificationError(
                f"the report gives {name} as {report.get(name)}, and the result has {count}"
            )
    return {"mode": "tigs", "k": k, **summary}


def _settled(
    given: dict[str, Any], report: dict[str, Any] | None, output: str
) -> tuple[SequenceOptions, RunOptions]:
    stored = (report or {}).get("options", {})
    if not isinstance(stored, dict):
        raise InputError(f"{output}: the options in the report are damaged")
    options = {name: stored.get(name) for name in _CLAIMED}
    options |= {name: value for name, value in given.items() if value is not None}
    if options["k"] is None:
        raise InputError(f"{output} has no report beside it that says what k is: give -k")
    claim, running = split_options(options, SequenceOptions, RunOptions)
    return claim, running


@contextmanager
def _work(running: RunOptions) -> Iterator[tuple[Backend, Checkpoints]]:
    parent = None if running.work_dir is None else locate(running.work_dir)
    if running.engine == "spark" or not isinstance(parent, LocalLocation | None):
        from eulerstr_spark.runtime.exchange.spark_backend import temporary_work

        with temporary_work(running.work_dir) as work:
            yield work
        return
    if parent:
        parent.make_folder()
    within = parent.path if parent else None
    with tempfile.TemporaryDirectory(prefix="eulerstr-", dir=within) as folder:
        checkpoints = Checkpoints(LocalLocation(folder))
        try:
            yield LocalBackend(), checkpoints
        finally:
            checkpoints.settle()


class _Strings:
    """The result's codes. Each string must be of bases only, and hold a k-mer."""

    def __init__(self, source: SequenceSource, k: int, piece_size: int) -> None:
        self.source, self._k, self._piece_size = source, k, piece_size
        self.count = 0
        self.before_piece: list[int] = []

    def codes(self) -> Iterator[np.ndarray]:
        read, last_start = 0, -self._k - 1
        for codes in self.source.codes():
            starts = read + np.flatnonzero(codes == NEW_RECORD)
            if len(others := read + np.flatnonzero(codes > NEW_RECORD)):
                number = self.count + int(np.searchsorted(starts, others[0])) - 1
                raise VerificationError(f"string {number:,} has a letter that is no base")
            self._require_long(np.diff(starts, prepend=last_start) - 1)
            read += len(codes)
            borders = np.arange(len(self.before_piece) * self._piece_size, read, self._piece_size)
            self.before_piece += (self.count + np.searchsorted(starts, borders)).tolist()
            self.count += len(starts)
            last_start = starts[-1] if len(starts) else last_start
            yield codes
        self._require_long(np.array([read - last_start - 1]))

    def _require_long(self, lengths: np.ndarray) -> None:
        """The first length is that of the last string counted."""
        if len(short := np.flatnonzero(lengths < self._k)):
            letters = counted(int(lengths[short[0]]), "letter")
            raise VerificationError(
                f"string {self.count - 1 + short[0]:,} has {letters}, and so no {self._k}-mer"
            )
