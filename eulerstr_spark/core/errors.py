"""The errors that users see, each with the command's exit code."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from eulerstr_spark.core.diagnosis import Diagnosis


class EulerStrError(Exception):
    """Base of every error whose message is written for the user."""

    exit_code = 1
    is_for_python = False
    """Whether it has left a public function, whose caller knows the options as keywords."""
    is_in_status = False
    """Whether it was raised once the run had begun to keep its ``--status`` file."""

    @property
    def message(self) -> str:
        """The message as the command prints it, with each option as its flag."""
        return super().__str__()

    def __str__(self) -> str:
        from eulerstr_spark.core.options.checks import in_python

        return in_python(self.message) if self.is_for_python else self.message


class ResourceError(EulerStrError):
    """The environment failed (memory, disk, Java, the cluster); a retry may help."""


class LostWorkError(ResourceError):
    """A work file is missing or is not what was written. It can be computed again."""


class InputError(EulerStrError):
    """Bad arguments or bad input. The message names the place and the cause."""

    exit_code = 2


class NothingToRouteError(InputError):
    """The options name no edge or vertex of this graph, which among many keys is no fault."""


class NotEulerianError(EulerStrError):
    """The graph has no tour of the kind asked for. ``diagnosis`` says why, as data."""

    exit_code = 3

    def __init__(self, message: str, diagnosis: Diagnosis, explain: bool = False) -> None:
        """Make the error. With ``explain``, the diagnosis follows the message."""
        super().__init__(f"{message}\n{diagnosis.describe()}" if explain else message)
        self.diagnosis, self._message, self._explain = diagnosis, message, explain

    def with_diagnosis(self, diagnosis: Diagnosis) -> NotEulerianError:
        return NotEulerianError(self._message, diagnosis, self._explain)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.diagnosis)


class VerificationError(EulerStrError):
    """A result does not match its input. The message names the first bad step."""

    exit_code = 4


def require_extra(extra: str, needed_by: str, *modules: str) -> None:
    """Say what to install unless every one of ``modules`` can be imported."""
    for module in modules:
        try:
            import_module(module)
        except ImportError as error:
            raise ResourceError(
                f"{needed_by} needs {module.partition('.')[0]} ({error}): "
                f"pip install 'eulerstr-spark[{extra}]'"
            ) from error
