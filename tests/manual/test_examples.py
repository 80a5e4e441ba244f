"""Run the manual's examples as a reader would: each page from the top, in a fresh clone."""

import doctest
import re
import shlex
import shutil
import subprocess
import sys
from importlib import import_module

import pytest

from eulerstr_spark.cli import main
from tests.manual.pages import page_of, pages
from tests.support import ENVIRONMENT, ROOT

PAGES = pages()
TIMES = re.compile(r"^\d\d:\d\d:\d\d |\b[\d.]+ s$")


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    for folder in ("conf", "examples", "jobs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)

    def run_examples(examples, names):
        for language, source, shown in examples:
            if language == "python":
                run_python(source, names)
            else:
                capfd.readouterr()
                with monkeypatch.context() as patch:
                    patch.setattr(sys, "stderr", sys.stdout)
                    status = run_command(source)
                printed = capfd.readouterr().out
                is_refusal = any(line.startswith("eulerstr: ") for line in shown.splitlines())
                assert (status != 0) == is_refusal, f"$ {source}\n{printed}"
                assert holds_in_order(printed, shown), f"$ {source}\n{printed}"

    return run_examples


def names_of(page):
    return dict(vars(import_module(page.module))) if page.module else {"__name__": "__main__"}


def run_python(source, names):
    if ">>>" not in source:
        return exec(source, names)
    test, report = doctest.DocTestParser().get_doctest(source, names, "example", None, 0), []
    runner = doctest.DocTestRunner(False, False, doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(test, out=report.append, clear_globs=False).failed, "".join(report)
    names |= test.globs


def run_command(command):
    """Return the exit code. A plain ``eulerstr`` command runs in this process, which is quicker."""
    if command.startswith("eulerstr ") and not re.search(r"[|<>&$]", command):
        return main(shlex.split(command, comments=True)[1:])
    shell = ["bash", "-c", f"exec 2>&1\n{command}"]
    return subprocess.run(shell, env=ENVIRONMENT, stdin=subprocess.DEVNULL, timeout=300).returncode


def holds_in_order(printed, shown):
    lines = (TIMES.sub("", line).strip() for line in printed.splitlines())
    wanted = (TIMES.sub("", line).strip() for line in shown.splitlines())
    patterns = (re.escape(line).replace(r"\.\.\.", ".*") for line in wanted if line.strip("."))
    return all(any(re.fullmatch(pattern, line) for line in lines) for pattern in patterns)


@pytest.mark.parametrize("page", [one for one in PAGES if one.examples], ids=lambda one: one.name)
def test_the_examples_do_what_the_page_says(page, run):
    run(page.examples, names_of(page))


@pytest.mark.process
@pytest.mark.parametrize("page", [one for one in PAGES if one.on_spark], ids=lambda one: one.name)
def test_the_examples_on_spark_do_what_the_page_says(page, run, monkeypatch):
    from pyspark.sql import SparkSession

    run(page.examples, names := names_of(page))
    monkeypatch.setenv("PYSPARK_PYTHON", sys.executable)
    monkeypatch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
    settings = {"spark.master": "local[2]", "spark.ui.enabled": "false"}
    with SparkSession.builder.config(map=settings).getOrCreate() as spark:
        run(page.on_spark, names | {"spark": spark})


@pytest.mark.parametrize(
    "block",
    [
        "sh\neulerstr check absent.csv",
        "console\n$ echo one\ntwo",
        "console\n$ printf 'one\\ntwo'\ntwo\none",
        "console\n$ echo 'eulerstr: refused'\neulerstr: refused",
        "python\n>>> 1 + 1\n3",
        "python\nassert False",
    ],
)
def test_a_wrong_example_fails(block, run):
    with pytest.raises(AssertionError):
        run(page_of("wrong", f"```{block}\n```").examples, {})
