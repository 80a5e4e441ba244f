"""What mypy says about a caller's program."""

import re

import pytest

from tests.support import ROOT, run

PROGRAM = """
from pathlib import Path
from typing import Any, assert_type

import numpy as np
import polars as pl
from pyspark.sql import DataFrame

import eulerstr_spark
from eulerstr_spark import Diagnosis, check, euler_tour, eulertigs, generate, plot, tour, verify


def use(frame: DataFrame, table: pl.DataFrame, lazy: pl.LazyFrame) -> None:
    assert_type(euler_tour(frame, "trails", src="a", buffer_edges=np.int64(5)), DataFrame)
    assert_type(euler_tour(table, mode="postman", weight=3, start=(0, 1)), pl.DataFrame)
    assert_type(euler_tour(lazy), pl.DataFrame)
    assert_type(euler_tour(table, with_report=True), tuple[pl.DataFrame, dict[str, Any]])
    assert_type(check([(1, 2)], directed=True), Diagnosis)
    verify(table, euler_tour(table, with_report=True), master="local[2]", conf={"a": "b"})
    tour(Path("in"), "out", memory_limit="4g", start_near=(24.9, 60.2), work_dir=Path("work"))
    plot(euler_tour(np.zeros((3, 2))), "tour.svg")

    euler_tour(table, wieght="km")  # refused
    euler_tour(table, delimiter=";")  # refused
    euler_tour(table, "postmen")  # refused
    euler_tour(7)  # refused
    tour("in", "out", overwite=True)  # refused
    tour("in", "out", seed="7")  # refused
    check("in", mode="path")  # refused
    verify("in", "out", engine="yarn")  # refused
    plot("out", "a.svg", node="n.csv")  # refused
    generate("torus", "out", edge=5)  # refused
    eulertigs("in.fa", "out.fa", k=31, min_cuont=2)  # refused
    eulerstr_spark.euler_tuor  # refused
"""


@pytest.mark.process
def test_right_calls_pass_and_misspelt_options_are_refused(tmp_path):
    (tmp_path / "caller.py").write_text(PROGRAM)
    printed = run("mypy", "--follow-imports=silent", tmp_path / "caller.py", cwd=ROOT).stdout
    refused = {int(line) for line in re.findall(r"caller\.py:(\d+): error", printed)}
    marked = {at for at, line in enumerate(PROGRAM.splitlines(), 1) if line.endswith("refused")}
    assert refused == marked, printed
    assert 'Unexpected keyword argument "overwite"' in printed
