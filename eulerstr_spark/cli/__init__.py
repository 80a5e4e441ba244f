"""The ``eulerstr`` command. Nothing heavy is imported until a subcommand runs."""

import sys
from collections.abc import Sequence

from eulerstr_spark.cli.arguments import parse
from eulerstr_spark.cli.process import collecting_seldom, log_to_stderr, stop_on_signals
from eulerstr_spark.cli.subcommands import SUBCOMMANDS
from eulerstr_spark.core.errors import EulerStrError


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one subcommand, and return its exit code."""
    try:
        name, options = parse(sys.argv[1:] if arguments is None else arguments)
        with log_to_stderr(options.pop("quiet", False)), stop_on_signals(), collecting_seldom():
            SUBCOMMANDS[name](options)
    except EulerStrError as error:
        print(f"eulerstr: {error.message}", file=sys.stderr)
        return error.exit_code
    except OSError as error:
        print(f"eulerstr: {error}", file=sys.stderr)
        return 1
    return 0
