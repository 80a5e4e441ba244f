"""The package works where users get it: installed, and away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path
from zipfile import ZipFile

import pytest

pytestmark = pytest.mark.process

CHECKOUT = Path(__file__).parents[2]
EXAMPLE = CHECKOUT / "examples" / "flower.csv"


def run(*command: str | Path, cwd: Path) -> str:
    leads_back = ("PYTHONPATH", "PYSPARK_PYTHON", "PYSPARK_DRIVER_PYTHON")
    environment = {name: value for name, value in os.environ.items() if name not in leads_back}
    environment["NUMBA_OPT"] = "0"  # each new installation compiles every kernel afresh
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


def install(requirement: str | Path, home: Path) -> Path:
    """Install into a new environment that borrows this one's libraries; return the command."""
    prefix = home / "environment"
    venv.create(prefix, symlinks=True)
    pip = (sys.executable, "-m", "pip", "--python", prefix / "bin" / "python")
    run(*pip, "install", "--no-deps", requirement, cwd=home)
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
    run(sys.executable, "-m", "build", "--wheel", "--outdir", "wheels", source, cwd=tmp_path)
    (wheel,) = (tmp_path / "wheels").iterdir()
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
