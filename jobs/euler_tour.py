"""For spark-submit: takes the arguments of ``eulerstr tour``, and exits with its codes.

The calls go by ``cli.main``, ``api.files.tour``, ``job.run.run_job`` and
``job.on_driver.tour_on_driver`` to ``paper.tour.euler_tour``, which states the three phases.
"""

import sys

from eulerstr_spark.cli import main

if __name__ == "__main__":
    sys.exit(main(["tour", *sys.argv[1:]]))
