"""Each subcommand calls its public function, and says what came of it."""

import json
import logging
import os
import sys
from collections.abc import Callable
from typing import Any

import eulerstr_spark
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.progress import counted, log
from eulerstr_spark.runtime.spark.settings import is_submitted

Options = dict[str, Any]


def _tour(options: Options) -> None:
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
    if "uniform" in report:
        lines.append(f"random, {'and' if report['uniform'] else 'but not'} uniform over all tours")
    if report["mode"] == "postman":
        from eulerstr_spark.routes.hook import summarize_route

        lines += summarize_route(report)
    return lines


def _check(options: Options) -> None:
    as_json = options.pop("json", False)
    diagnosis = eulerstr_spark.check(**options)
    print(json.dumps(diagnosis.as_dict()) if as_json else diagnosis.describe())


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


SUBCOMMANDS: dict[str, Callable[[Options], None]] = {
    "tour": _tour,
    "tigs": _tigs,
    "check": _check,
    "verify": _verify,
    "generate": _generate,
    "plot": _plot,
    "route": _route,
}
