"""Run cases in turn, again and again, so that a slow spell of the machine hits them all alike."""

from collections.abc import Callable, Iterator, Sequence

from benchmarks.measure import Figures

LONGEST_REPEATED_SECONDS = 300


def interleaved(
    names: Sequence[str], runs: int, run: Callable[[str, bool], Figures | None]
) -> Iterator[tuple[str, Figures]]:
    """After each run, that case's figures so far. ``run`` is told if it is a repeat.

    A case that is long, or fails and gives None, is not run again.
    """
    done: dict[str, list[Figures]] = {name: [] for name in names}
    for _ in range(runs):
        for name, earlier in list(done.items()):
            if (figures := run(name, bool(earlier))) is not None:
                earlier.append(figures)
                yield name, summary(earlier)
            if figures is None or earlier[0]["seconds"] > LONGEST_REPEATED_SECONDS:
                del done[name]


def summary(runs: Sequence[Figures]) -> Figures:
    """The median run (of two, the slower), with the most memory that any took."""
    median = sorted(runs, key=lambda run: run["seconds"])[len(runs) // 2]
    most = {name: max(run[name] for run in runs) for name in ("peak_bytes", "driver_bytes")}
    verified = {"verify": runs[0]["verify"]} if "verify" in runs[0] else {}
    return median | most | verified | {"all_seconds": [run["seconds"] for run in runs]}
