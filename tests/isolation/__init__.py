"""Namespaces for servers that must have no route out, and must leave nothing behind."""

import os


def require_namespaces() -> None:
    """Raise unless `python -m tests.isolation` has made this process's network."""
    if os.environ.get("EULERSTR_OWN_NETWORK") != os.readlink("/proc/self/ns/net"):
        raise RuntimeError("this would reach the machine's own network: use the target of make")
