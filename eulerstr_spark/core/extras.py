"""Optional dependencies."""

from importlib import import_module

from eulerstr_spark.core.errors import ResourceError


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
