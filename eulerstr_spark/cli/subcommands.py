"""Each subcommand calls its public function, and says what came of it."""

import json
import logging
import os
import sys
from collections.abc import Callable
from typing import Any

import eulerstr_spark
from eulerstr_spark.core.diagnosis import listing
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.progress import counted, log
from eulerstr_spark.runtime.spark.settings import is_submitted

Options = dict[str, Any]
_MOST_LISTED = 10


def _tour(options: Options) -> None:
    _run_job(eulerstr_spark.tour, options, _summary)


def _tigs(options: Options) -> None:
    _run_job(eulerstr_spark.eulertigs, {"k": None} | options, _tigs_summary)


def _run_job(
    job: Callable[..., Options], options: Options, summary: Callable[[Options], list[str]]
) -> None:
    if is_submitted() and "-" in _as_list(options["input"]):
        raise InputError("spark-submit does not pass standard input on: give a file")
    if is_submitted() and options["output"] == "-":
        log.setLevel(logging.ERROR)  # spark-submit would mix our log into the result
    try:
        report = job(**options)
    except BrokenPipeError:  # as with `| head`: the reader has all that it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return
    for line in summary(report):
        log.info("%s", line)
    if options["output"] != "-":
        log.info("result: %s", options["output"])


def _as_list(input: str | list[str]) -> list[str]:
    return [input] if isinstance(input, str) else input


def _summary(report: dict[str, Any]) -> list[str]:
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
        total, repeated = report["total_weight"], report["repeated_weight"]
        lines.append(
            f"total {total:,.10g}, of which {repeated:,.10g} ({repeated / (total or 1):.1%}) is "
            f"repeated; {_how_short(report)}"
        )
        if lengths := report.get("outing_lengths"):
            shown = listing([f"{length:,.10g}" for length in lengths[:_MOST_LISTED]], len(lengths))
            lines.append(f"{counted(len(lengths), 'outing')}: {shown}")
        if report.get("left_out_edges"):
            lines.append(_left_out(report))
    return lines


def _left_out(report: dict[str, Any]) -> str:
    line = f"left out: {counted(report['left_out_edges'], 'edge')}"
    if "left_out_weight" in report:
        line += f" of total {report['left_out_weight']:,.10g}"
    if names := report.get("left_out_names"):
        line += f", on {listing(list(map(repr, names[:_MOST_LISTED])), len(names))}"
    return line


def _tigs_summary(report: dict[str, Any]) -> list[str]:
    lines = [f"done: {_strings(report, report['options']['k'])}"]
    if report["other_letters"]:
        lines.append(f"broken at {counted(report['other_letters'], 'letter')} other than ACGTU")
    return lines


def _strings(counts: dict[str, Any], k: int) -> str:
    kmers, strings = counted(counts["kmers"], f"{k}-mer"), counted(counts["strings"], "string")
    return f"{kmers} in {strings} of {counted(counts['letters'], 'letter')}"


def _how_short(report: dict[str, Any]) -> str:
    if report["optimal"]:
        return "optimal"
    if not (bound := report.get("lower_bound")):  # an older result has none
        return "not proved optimal"
    gap = report["total_weight"] / bound - 1
    return f"not proved optimal: {100 * gap:.3g}% above the lower bound of {bound:,.10g}"


def _check(options: Options) -> None:
    as_json = options.pop("json", False)
    diagnosis = eulerstr_spark.check(**options)
    print(json.dumps(diagnosis.as_dict()) if as_json else diagnosis.describe())


def _verify(options: Options) -> None:
    found = eulerstr_spark.verify(**options)
    if found["mode"] == "tigs":
        print(f"valid (tigs): {_strings(found, found['k'])}; no fewer strings would do")
        return
    walks = f"{counted(found['steps'], 'step')} in {counted(found['trails'], 'walk')}"
    print(f"valid ({found['mode']}): {walks}, covering {counted(found['edges'], 'edge')}")


def _generate(options: Options) -> None:
    graph = eulerstr_spark.generate(**options)
    log.info("wrote %s to %s", counted(graph["edges"], "edge"), options["output"])


def _route(options: Options) -> None:
    files = options.pop("files")
    report = eulerstr_spark.route(options.pop("map"), *files, **options)
    for line in [*_summary(report), f"wrote {', '.join(files)}"]:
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
