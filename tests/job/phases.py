"""The module in which a test can replace each of the paper's phases."""

from eulerstr_spark.algorithm import tour
from eulerstr_spark.job import on_driver

CALLER_OF = {"circuit_find": tour, "prepare": tour, "merge_round": tour, "place": on_driver}
