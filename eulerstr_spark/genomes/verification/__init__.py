"""Check Eulertigs against their sequences, exactly, in tasks that each hold one piece.

``kmers`` proves that each k-mer is there once, and ``ends`` that no fewer strings would do.
"""

from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import numpy as np

from eulerstr_spark.core.errors import InputError, VerificationError
from eulerstr_spark.core.options import RunOptions, split_options
from eulerstr_spark.core.progress import counted
from eulerstr_spark.genomes.input_list import with_listed
from eulerstr_spark.genomes.options import SequenceOptions
from eulerstr_spark.genomes.source import SequenceSource, write_codes
from eulerstr_spark.genomes.verification.ends import count_fewest
from eulerstr_spark.genomes.verification.kmers import require_same_kmers
from eulerstr_spark.genomes.verification.strings import Strings
from eulerstr_spark.readers.results import read_report, report_beside
from eulerstr_spark.readers.sources import Inputs, watch_input
from eulerstr_spark.runtime.exchange.temporary import temporary_exchange
from eulerstr_spark.runtime.storage import Location, locate
from eulerstr_spark.verification.reader import require_agreement

_CLAIMED = ("k", "forward_only", "min_count", "counts")
_LEAST_TASK_LETTERS, _MOST_TASK_LETTERS, _USUAL_TASKS = 1 << 21, 1 << 23, 128


def verify_tigs(input: Inputs, output: str, options: dict[str, Any]) -> dict[str, Any]:
    """Check Eulertigs. Options that are absent or None come from the report beside ``output``."""
    result = locate(output)
    if not result.exists():
        raise InputError(f"{result}: no such result")
    report = read_report(report_beside(result.real), result)
    names = with_listed(input, options.pop("input_list", None))
    claim, running = _settled(options, report, output)
    is_remote = running.work_dir is not None and not locate(running.work_dir).is_mounted
    with watch_input(output) as written, watch_input(names) as listed, ExitStack() as stack:
        source, k = SequenceSource(listed), claim.k
        share = sum(part.location.data_bytes() for part in source.parts) // _USUAL_TASKS
        rows = claim.buffer_edges or min(max(share, _LEAST_TASK_LETTERS), _MOST_TASK_LETTERS)
        strings = Strings(SequenceSource(written), claim, rows)
        if len(source.parts) > 1 and any(result.holds(part.location) for part in source.parts):
            raise InputError(f"{output} is among the input's files, and would vouch for itself")
        uses_spark = running.engine == "spark" or is_remote
        exchange = stack.enter_context(temporary_exchange(running.work_dir, rows, uses_spark))

        def pieces(codes: Iterator[np.ndarray]) -> list[Location]:
            return write_codes(codes, exchange.checkpoints.new_folder("pieces"), rows, k - 1)

        tigs, sequences = pieces(strings.items()), pieces(source.codes())
        kmers = require_same_kmers(exchange, sequences, tigs, claim)
        counts = count_fewest(exchange, tigs, strings.before_piece, strings.count, claim)
    if strings.count != counts.fewest_trails:
        found = counted(strings.count, "string")
        raise VerificationError(f"the result has {found}, and {counts.fewest_trails:,} would do")
    letters = strings.source.counts["letters"]
    summary = {"kmers": kmers, "strings": strings.count, "letters": letters}
    require_agreement(report, summary | {"components": counts.components})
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
