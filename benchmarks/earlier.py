"""Run cases on an earlier commit and on the present code by turns, and compare them.

Times from different days or machines differ by more than most changes gain.
"""

import compileall
import subprocess
import tarfile
from collections.abc import Callable, Sequence
from pathlib import Path

from benchmarks.measure import PROJECT, Figures, with_package_from
from benchmarks.repeats import interleaved
from benchmarks.tables import table
from benchmarks.targets import GB

WARM_UP_SCALE = 0.01
_EARLIER = " (earlier)"


def compare(
    commit: str,
    names: Sequence[str],
    runs: int,
    scratch: Path,
    run: Callable[..., Figures | None],
) -> str:
    """Return a table of both. ``run(name, is_repeat, scale=...)`` runs one case."""
    earlier = _check_out(commit, scratch / "earlier")

    def run_either(name: str, is_repeat: bool) -> Figures | None:
        with with_package_from(earlier if name.endswith(_EARLIER) else PROJECT):
            name = name.removesuffix(_EARLIER)
            if not is_repeat:  # Neither side should pay for compiling its kernels.
                run(name, True, scale=WARM_UP_SCALE)
            return run(name, is_repeat)

    by_turns = [case for name in names for case in (name + _EARLIER, name)]
    results = dict(interleaved(by_turns, runs, run_either))
    rows = []
    for name in names:
        if (old := results.get(name + _EARLIER)) and (new := results.get(name)):
            ratio = f"{new['seconds'] / old['seconds']:.2f}"
            rows.append([name, _cell(old), _cell(new), ratio])
    return table(["Case", commit, "Now", "Ratio"], rows)


def _check_out(commit: str, folder: Path) -> Path:
    archive = folder.with_suffix(".tar")
    command = [
        "git",
        "archive",
        f"--output={archive}",
        "--end-of-options",
        commit,
        "eulerstr_spark",
    ]
    subprocess.run(command, cwd=PROJECT, check=True, timeout=120)
    with tarfile.open(archive) as packed:
        packed.extractall(folder, filter="data")
    compileall.compile_dir(folder, quiet=1)
    return folder


def _cell(run: Figures) -> str:
    times = run["all_seconds"]
    spread = f" ({min(times):.1f} to {max(times):.1f})" if len(times) > 1 else ""
    return f"{run['seconds']:.1f} s{spread}, {run['peak_bytes'] / GB:.2f} GB"
