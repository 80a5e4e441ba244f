"""The package works where users get it: installed, and away from the checkout."""

import json
import os
import random
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from zipfile import ZipFile

import pytest

from tests.support import assert_valid, closed_walk, read_rows, write_edges

pytestmark = pytest.mark.process

CHECKOUT = Path(__file__).parents[2]
EXAMPLE = CHECKOUT / "examples" / "flower.csv"
PINS = (CHECKOUT / "constraints" / "dev.txt").as_uri()  # pip would split a path at its spaces


def run(*command: str | Path, cwd: Path, optimise: bool = False) -> str:
    leads_back = ("PYTHONPATH", "PYSPARK_PYTHON", "PYSPARK_DRIVER_PYTHON", "NUMBA_CACHE_DIR")
    environment = {name: value for name, value in os.environ.items() if name not in leads_back}
    if not optimise:
        environment["NUMBA_OPT"] = "0"  # each new installation compiles every kernel afresh
    environment |= {"PIP_CONSTRAINT": PINS, "PIP_BUILD_CONSTRAINT": PINS}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stderr


@pytest.fixture
def source(tmp_path: Path) -> Path:
    """A copy to build from, since a build leaves files behind."""
    copy = tmp_path / "source"
    package = "eulerstr_spark"
    shutil.copytree(CHECKOUT / package, copy / package, ignore=shutil.ignore_patterns("*cache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(CHECKOUT / name, copy)
    return copy


def build_wheel(source: Path) -> Path:
    wheels = source.with_name(f"{source.name}-wheels")
    run(sys.executable, "-m", "build", "--wheel", "--outdir", wheels, source, cwd=source.parent)
    (wheel,) = wheels.iterdir()
    return wheel


def pip_install(prefix: Path, *arguments: str | Path) -> None:
    pip = (sys.executable, "-m", "pip", "--python", prefix / "bin" / "python")
    run(*pip, "install", "--no-deps", "--no-compile", *arguments, cwd=prefix.parent)


def install(requirement: str | Path, home: Path) -> Path:
    """Install into a new environment that borrows this one's libraries; return the command."""
    prefix = home / "environment"
    venv.create(prefix, symlinks=True)
    pip_install(prefix, requirement)
    # A folder named in a .pth file has its own .pth files ignored: the editable install stays out.
    site_packages = Path(sysconfig.get_path("purelib", "venv", {"base": str(prefix)}))
    (site_packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return prefix / "bin" / "eulerstr"


def tour_and_verify(eulerstr: Path, engine: str, home: Path) -> dict:
    log = run(eulerstr, "tour", EXAMPLE, "tour", "--engine", engine, "--buffer-edges=8", cwd=home)
    assert "ERROR" not in log
    run(eulerstr, "verify", EXAMPLE, "tour", cwd=home)
    return json.loads((home / "tour" / "_report.json").read_text())


def test_the_command_from_a_wheel_runs_merge_rounds_on_spark(source, tmp_path):
    wheel = build_wheel(source)
    package = source / "eulerstr_spark"
    files = {path.relative_to(source).as_posix() for path in package.rglob("*") if path.is_file()}
    assert files <= set(ZipFile(wheel).namelist())

    report = tour_and_verify(install(wheel, tmp_path), "spark", tmp_path)

    assert report["engine"] == "spark"
    assert report["rounds"] >= 1


def test_the_command_from_a_git_url_finds_a_tour(source, tmp_path):
    author = ("-c", "user.name=Test", "-c", "user.email=test@example.invalid")
    run("git", "init", "--quiet", cwd=source)
    run("git", "add", ".", cwd=source)
    run("git", *author, "commit", "--quiet", "--no-gpg-sign", "--message", "Release", cwd=source)

    report = tour_and_verify(install(f"git+{source.as_uri()}", tmp_path), "local", tmp_path)

    assert report["rounds"] >= 1


def next_release(source: Path) -> Path:
    """Copy the source, and change nothing in the package but one constant of `mix`."""
    copy = shutil.copytree(source, source.with_name("next"))
    (path,) = (path for path in copy.rglob("*.py") if "\ndef mix(" in path.read_text())
    text, count = re.subn(
        r"(\ndef mix\(.*?0x)[0-9A-F]{16}", r"\g<1>FF51AFD7ED558CCD", path.read_text(), flags=re.S
    )
    assert count == 1
    path.write_text(text)
    (copy / "setup.cfg").write_text("[egg_info]\ntag_build = .post1\n")  # pip wants a later version
    return copy


def upgrade(prefix: Path, wheel: Path) -> list[Path]:
    """Upgrade, and return the modules that changed.

    The others get their old times back, as they do in an image whose layers fix the times.
    """
    modules = prefix.glob("lib/*/site-packages/eulerstr_spark/**/*.py")
    before = {path: (path.read_bytes(), path.stat()) for path in modules}
    pip_install(prefix, "--upgrade", wheel)
    changed = [path for path, (data, _) in before.items() if path.read_bytes() != data]
    for path, (_, old) in before.items():
        if path not in changed:
            os.utime(path, ns=(old.st_atime_ns, old.st_mtime_ns))
    return changed


def test_an_upgrade_over_a_warm_cache_gives_the_rows_of_a_fresh_installation(source, tmp_path):
    edges = closed_walk(random.Random(0).choices(range(60), k=400))
    graph = write_edges(tmp_path / "edges.parquet", edges)
    options = ("--circuit-find=executors", "--engine=local", "--buffer-edges=50")

    def rows_by(eulerstr: Path, output: str, optimise: bool = False) -> list[dict]:
        run(eulerstr, "tour", graph, output, *options, cwd=tmp_path, optimise=optimise)
        return read_rows(tmp_path / output)

    def rows_by_a_fresh(wheel: Path) -> list[dict]:
        return rows_by(install(wheel, tmp_path / "fresh"), "by-fresh")

    with ThreadPoolExecutor(2) as pool:
        old_wheel, new_wheel = pool.map(build_wheel, [source, next_release(source)])
        fresh = pool.submit(rows_by_a_fresh, new_wheel)
        eulerstr = install(old_wheel, tmp_path / "upgraded")
        # Only the optimiser copies `mix` into the cached kernels that call it.
        old_rows, prefix = rows_by(eulerstr, "by-old", optimise=True), eulerstr.parents[1]
        assert len(upgrade(prefix, new_wheel)) == 1
        assert any(prefix.rglob("*.nbc")), "no compiled kernel outlived the upgrade"
        upgraded_rows = rows_by(eulerstr, "by-upgraded")

    assert_valid(fresh.result(), edges)
    assert fresh.result() != old_rows, "the change to `mix` does not show in the rows"
    assert upgraded_rows == fresh.result()
