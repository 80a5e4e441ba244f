"""For spark-submit: takes the arguments of ``eulerstr tour``, and exits with its codes."""

import sys

from eulerstr_spark.cli import main

if __name__ == "__main__":
    sys.exit(main(["tour", *sys.argv[1:]]))
