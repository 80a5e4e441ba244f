"""For spark-submit: takes the arguments of ``eulerstr tigs``, and exits with its codes."""

import sys

from eulerstr_spark.cli import main

if __name__ == "__main__":
    sys.exit(main(["tigs", *sys.argv[1:]]))
