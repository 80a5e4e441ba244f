"""The ``eulerstr`` command. Nothing heavy is imported until a subcommand runs."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from eulerstr_spark.cli.arguments import parse, parse_status_options
from eulerstr_spark.cli.process import (
    collecting_seldom,
    log_to_stderr,
    name_application,
    report_failure_to_yarn,
    stop_on_signals,
)
from eulerstr_spark.cli.subcommands import SUBCOMMANDS
from eulerstr_spark.core.errors import EulerStrError, InputError
from eulerstr_spark.core.options import RunOptions, split_options


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one subcommand, and return its exit code."""
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        # The status is written first, since YARN may end the driver once it has been told.
        with report_failure_to_yarn(), _refusal_in_status(arguments):
            name, options = parse(arguments)
            with (
                log_to_stderr(options.pop("quiet", False)),
                stop_on_signals(),
                collecting_seldom(),
                name_application(name, options.get("output")),
            ):
                SUBCOMMANDS[name](options)
    except EulerStrError as error:
        print(f"eulerstr: {error.message}", file=sys.stderr)
        return error.exit_code
    except OSError as error:
        print(f"eulerstr: {error}", file=sys.stderr)
        return 1
    return 0


@contextmanager
def _refusal_in_status(arguments: Sequence[str]) -> Iterator[None]:
    """Record bad arguments in the status file, which would else keep an older run's ``done``."""
    try:
        yield
    except (InputError, SystemExit) as exit:
        error = exit.__cause__ if isinstance(exit, SystemExit) else exit
        is_job = next(iter(arguments), None) in ("tour", "tigs")
        if is_job and isinstance(error, InputError) and not error.is_in_status:
            _record_refusal(error, parse_status_options(arguments))
        raise


def _record_refusal(error: InputError, options: dict[str, Any]) -> None:
    if "status" in options:
        from eulerstr_spark.job.status import record_refusal

        with suppress(EulerStrError, OSError):
            record_refusal(error, *split_options(options, RunOptions))
