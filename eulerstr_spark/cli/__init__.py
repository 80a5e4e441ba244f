"""The ``eulerstr`` command. Each subcommand calls its public function and says what came of it.

Nothing heavy is imported until a subcommand runs.
"""

import json
import logging
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import pairwise
from typing import Any

import eulerstr_spark
from eulerstr_spark.cli.arguments import parse, parse_status_options
from eulerstr_spark.cli.process import (
    collecting_seldom,
    log_to_stderr,
    name_application,
    report_failure_to_yarn,
    stop_on_signals,
)
from eulerstr_spark.core.errors import EulerStrError, InputError
from eulerstr_spark.core.options import RunOptions, split_options
from eulerstr_spark.core.progress import counted, log
from eulerstr_spark.runtime.spark.settings import is_submitted


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one subcommand, and return its exit code."""
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        # The status is written first, since YARN may end the driver once it has been told.
        with report_failure_to_yarn(), _refusal_in_status(arguments):
            name, options = parse(arguments)
            with (
                log_to_stderr(options.pop("quiet", False)),
                stop_on_signals(),
                collecting_seldom(),
                name_application(name, options.get("output")),
            ):
                SUBCOMMANDS[name](options)
    except EulerStrError as error:
        print(f"eulerstr: {error.message}", file=sys.stderr)
        return error.exit_code
    except OSError as error:
        print(f"eulerstr: {error}", file=sys.stderr)
        return 1
    return 0


@contextmanager
def _refusal_in_status(arguments: Sequence[str]) -> Iterator[None]:
    """Record bad arguments in the status file, which would else keep an older run's ``done``."""
    try:
        yield
    except (InputError, SystemExit) as exit:
        error = exit.__cause__ if isinstance(exit, SystemExit) else exit
        is_job = next(iter(arguments), None) in ("tour", "tigs")
        is_job = is_job and "--dry-run" not in arguments
        if is_job and isinstance(error, InputError) and not error.is_in_status:
            _record_refusal(error, arguments)
        raise


def _record_refusal(error: InputError, arguments: Sequence[str]) -> None:
    if "status" in (options := parse_status_options(arguments)):
        from eulerstr_spark.job.status import record_refusal

        with suppress(EulerStrError, OSError):
            (running,) = split_options(options, RunOptions)
            pairs = pairwise(arguments)  # A word after a flag is most likely its value.
            files = [word for last, word in pairs if word and "-" not in (last[:1], word[0])]
            record_refusal(error, running, files)


Options = dict[str, Any]


def _tour(options: Options) -> None:
    if options.get("dry_run"):
        from eulerstr_spark.job.estimate import describe_estimate

        print(*describe_estimate(eulerstr_spark.tour(**options)), sep="\n")
    else:
        _run_job(eulerstr_spark.tour, options, _summarize_tour)


def _tigs(options: Options) -> None:
    from eulerstr_spark.genomes.api import summarize_tigs

    _run_job(eulerstr_spark.eulertigs, {"k": None} | options, summarize_tigs)


def _run_job(
    job: Callable[..., Options], options: Options, summarize: Callable[[Options], list[str]]
) -> None:
    inputs = [options["input"]] if isinstance(options["input"], str) else options["input"]
    if is_submitted() and "-" in inputs:
        raise InputError("spark-submit does not pass standard input on: give a file")
    if is_submitted() and options["output"] == "-":
        log.setLevel(logging.ERROR)  # spark-submit would mix our log into the result
    try:
        report = job(**options)
    except BrokenPipeError:  # as with `| head`: the reader has all that it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return
    for line in summarize(report):
        log.info("%s", line)
    if options["output"] != "-":
        log.info("result: %s", options["output"])


def _summarize_tour(report: dict[str, Any]) -> list[str]:
    walk = "route" if report["mode"] == "postman" else report["mode"].removesuffix("s")
    vertices = counted(report["vertices"], "vertex", "vertices")
    lines = [
        f"done: {counted(report['trails'], walk)}, {counted(report['steps'], 'step')}, {vertices}, "
        f"{'directed' if report['directed'] else 'undirected'}; "
        f"{counted(report['rounds'], 'merge round')}; {sum(report['seconds'].values()):.1f} s"
    ]
    if "keys" in report:
        lines.append(f"{counted(report['keys'], 'key')} toured, {report['skipped_keys']:,} skipped")
    if "uniform" in report:
        lines.append(f"random, {'and' if report['uniform'] else 'but not'} uniform over all tours")
    if report["mode"] == "postman":
        from eulerstr_spark.routes.hook import summarize_route

        lines += summarize_route(report)
    return lines


def _check(options: Options) -> None:
    as_json = options.pop("json", False)
    diagnosis = eulerstr_spark.check(**options)
    if "group_by" not in options:
        print(json.dumps(diagnosis.as_dict()) if as_json else diagnosis.describe())
        return
    import pyarrow as pa

    from eulerstr_spark.readers.results import write_csv

    keys = pa.Table.from_pandas(diagnosis, preserve_index=False)
    if as_json:
        for batch in keys.to_batches():
            sys.stdout.writelines(f"{json.dumps(row, default=str)}\n" for row in batch.to_pylist())
    else:
        write_csv(keys.to_batches(), keys.schema, sys.stdout.buffer)


def _count(options: Options) -> None:
    count = eulerstr_spark.count_tours(options.pop("input"), **options)
    from flint import fmpz

    print(fmpz(count))  # Python refuses to print an integer of more than 4,300 digits.


def _verify(options: Options) -> None:
    found = eulerstr_spark.verify(**options)
    if found["mode"] == "tigs":
        from eulerstr_spark.genomes.api import describe_strings

        print(f"valid (tigs): {describe_strings(found, found['k'])}; no fewer strings would do")
        return
    walks = f"{counted(found['steps'], 'step')} in {counted(found['trails'], 'walk')}"
    print(f"valid ({found['mode']}): {walks}, covering {counted(found['edges'], 'edge')}")


def _generate(options: Options) -> None:
    graph = eulerstr_spark.generate(**options)
    log.info("wrote %s to %s", counted(graph["edges"], "edge"), options["output"])


def _route(options: Options) -> None:
    files = options.pop("files")
    report = eulerstr_spark.route(options.pop("map"), *files, **options)
    for line in [*_summarize_tour(report), f"wrote {', '.join(files)}"]:
        log.info("%s", line)


def _plot(options: Options) -> None:
    eulerstr_spark.plot(**options)
    log.info("wrote %s", options["file"])


def _compile(options: Options) -> None:
    from eulerstr_spark.api.compiling import compile_kernels

    log.info("compiling the kernels of tour and tigs, which takes about half a minute")
    compile_kernels()


SUBCOMMANDS: dict[str, Callable[[Options], None]] = {
    "tour": _tour,
    "tigs": _tigs,
    "check": _check,
    "count": _count,
    "verify": _verify,
    "generate": _generate,
    "plot": _plot,
    "route": _route,
    "compile": _compile,
}
