"""An algorithm as a step that may be killed and repeated.

``run`` has the steps of a run. ``tour`` describes the job that it runs, which is either the paper's
(``on_driver``) or the executors' (``on_executors``).
"""
