"""Work in stages: the tasks of one stage send columns of numbers to the tasks of a later one.

``blocks`` is what travels, ``stages`` is what an algorithm sees, and ``engine`` and
``spark_engine`` run the tasks. Many tasks send by way of ``relays``, and large files are read by
``scans``.
"""

from eulerstr_spark.runtime.exchange.blocks import ShuffleInput
from eulerstr_spark.runtime.exchange.stages import Exchange, Stage
from eulerstr_spark.runtime.exchange.tasks import Channel, Task, task

__all__ = ["Channel", "Exchange", "ShuffleInput", "Stage", "Task", "task"]
