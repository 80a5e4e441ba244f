"""Seeded graphs of any size, for trials and benchmarks."""

from typing import get_args

from eulerstr_spark.core.options.keywords import IdStyle, Shape

SHAPES, ID_STYLES = get_args(Shape), get_args(IdStyle)
