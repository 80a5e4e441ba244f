"""Work in stages: the tasks of one stage send columns of numbers to the tasks of a later one.

``mail`` is what travels, ``stages`` is what an algorithm sees, and ``in_process`` and ``on_spark``
run the tasks.
"""

from eulerstr_spark.runtime.exchange.mail import Mail
from eulerstr_spark.runtime.exchange.stages import Exchange, Stage
from eulerstr_spark.runtime.exchange.tasks import Channel, Task, task

__all__ = ["Channel", "Exchange", "Mail", "Stage", "Task", "task"]
