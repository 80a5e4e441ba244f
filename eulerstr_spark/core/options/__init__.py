"""What the user asked for, checked once.

A job's fingerprint covers every reading and touring option that is not None. So a new option
defaults to None, or no stored job would be recognised again.
"""

from eulerstr_spark.core.options.checks import flag, split_options
from eulerstr_spark.core.options.reading import ReadOptions
from eulerstr_spark.core.options.running import RunOptions
from eulerstr_spark.core.options.touring import TourOptions

__all__ = ["ReadOptions", "RunOptions", "TourOptions", "flag", "split_options"]
