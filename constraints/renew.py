"""Write the constraints files of this folder from pyproject.toml, as `make constraints` does.

Usage: renew.py NEWEST_PYTHON [OPTION ...]
The options go to `uv pip compile`. Without --upgrade, it keeps each pin that is still allowed.
"""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

FOLDER = Path(__file__).parent
PYPROJECT = tomllib.loads((FOLDER.parent / "pyproject.toml").read_text())
PROJECT = PYPROJECT["project"]
OLDEST_PYTHON = PROJECT["requires-python"].removeprefix(">=")


def requirements(*extras: str) -> list[str]:
    """Return the package's dependencies, and those of these extras."""
    found = list(PROJECT["dependencies"])
    for line in (line for extra in extras for line in PROJECT["optional-dependencies"][extra]):
        own_extras = re.fullmatch(rf"{PROJECT['name']}\[(.*)\]", line)
        found += requirements(*own_extras[1].split(",")) if own_extras else [line]
    return sorted(set(found))


def floors() -> list[str]:
    """Pin everything that a user installs to its lower bound."""
    lines = requirements("all")
    if unbounded := [line for line in lines if ">=" not in line]:
        sys.exit(f"pyproject.toml gives no lower bound for {', '.join(unbounded)}")
    return [line.partition(",")[0].replace(">=", "==") for line in lines]


def write(name: str, lines: list[str], pythons: str, options: tuple[str, ...]) -> None:
    """Pin these requirements and theirs, for every system and each Python that the marker fits."""
    command = [sys.executable, "-m", "uv", "pip", "compile", "-", "--quiet", "--universal"]
    command += ["--python-version", OLDEST_PYTHON, "--output-file", f"{name}.txt"]
    command += ["--no-annotate", "--custom-compile-command", "make constraints"]
    command += ["--only-binary", ":all:", "--no-binary", "pyspark", *options]
    wanted = "\n".join(f"{line} ; {pythons}" for line in lines)
    subprocess.run(command, input=wanted, text=True, cwd=FOLDER, check=True)


def main(newest_python: str, *options: str) -> None:
    # A later Python gets no pins, since it will need releases that do not exist yet.
    known = f"python_version <= '{'.'.join(newest_python.split('.')[:2])}'"
    oldest = f"python_version == '{OLDEST_PYTHON}'"
    everything = [*requirements("dev"), *PYPROJECT["build-system"]["requires"]]
    write("dev", [*everything, "uv"], known, options)
    write("lowest", everything + floors(), oldest, options)
    write("spark35", ["pyspark==3.5.*", "setuptools"], known, options)
    write("spark41", ["pyspark==4.1.*", "setuptools"], known, options)
    airflow = ["apache-airflow==3.*", "apache-airflow-providers-apache-spark", "setuptools"]
    write("airflow", airflow, known, ("--no-binary", "pyspark-client", *options))


if __name__ == "__main__":
    main(*sys.argv[1:])
