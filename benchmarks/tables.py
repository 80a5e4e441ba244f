"""Results as Markdown."""

import operator
from collections.abc import Iterable, Iterator

from benchmarks.measure import Figures
from benchmarks.targets import GB, TARGETS, Results


def markdown(results: Results) -> str:
    machines = dict.fromkeys(figures["machine"] for figures in results.values())
    headings = ["Case", "Edges", "Vertices", "Seconds", "Spread"]
    headings += ["Peak GB", "Driver GB", "Verify s / GB"]
    sections = [
        table(["Measure", "Figure", "Target", "Met"], _target_rows(results)),
        table(headings, (_run_row(*case) for case in results.items())),
        table(
            ["Case", "Engine", "Tree height", "Rounds", "Seconds by phase"], _phase_rows(results)
        ),
        "Seconds are the median of the runs, and memory is the most of any.",
        "Memory is peak RSS: summed over all processes, and of the driver's Python process alone.",
        *(f"Measured on {machine}." for machine in machines),
    ]
    return "\n\n".join(filter(None, sections))


def _target_rows(results: Results) -> Iterator[list[str]]:
    for target in TARGETS:
        try:
            figure = target.figure(results)
        except KeyError:
            continue
        verdict = ["", ""]
        if target.bound is not None:
            side = "at most" if target.holds is operator.le else "at least"
            verdict = [
                f"{side} {target.bound:g}",
                "yes" if target.holds(figure, target.bound) else "**no**",
            ]
        yield [target.what, f"{figure:.3g}", *verdict]


def _run_row(name: str, run: Figures) -> list[str]:
    verify, times = run.get("verify"), run["all_seconds"]
    return [
        f"{name} ({run['version']})" if "version" in run else name,
        f"{run['edges']:,}",
        f"{run['vertices']:,}",
        f"stopped at {run['seconds']:.0f}" if run["stopped"] else f"{run['seconds']:.1f}",
        f"{min(times):.1f} to {max(times):.1f}" if len(times) > 1 else "one run",
        f"{run['peak_bytes'] / GB:.2f}",
        f"{run['driver_bytes'] / GB:.2f}" if "phases" in run else "",
        f"{verify['seconds']:.1f} / {verify['peak_bytes'] / GB:.2f}" if verify else "",
    ]


def _phase_rows(results: Results) -> Iterator[list[str]]:
    for name, run in results.items():
        if "phases" in run:
            phases = ", ".join(f"{phase} {seconds:.1f}" for phase, seconds in run["phases"].items())
            yield [name, run["engine"], str(run["tree_height"]), str(run["rounds"]), phases]


def table(headings: list[str], rows: Iterable[list[str]]) -> str:
    body = list(rows)
    lines = [headings, ["---"] * len(headings), *body] if body else []
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
