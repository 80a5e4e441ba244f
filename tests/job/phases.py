"""The module in which a test can replace each of the paper's phases."""

from eulerstr_spark.job import on_driver
from eulerstr_spark.paper import tour

CALLER_OF = {"circuit_find": tour, "prepare": tour, "merge_round": tour, "place": on_driver}
