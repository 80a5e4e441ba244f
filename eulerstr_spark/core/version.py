"""The package's version, and digests that tell two builds of one version apart."""

import hashlib
from collections.abc import Iterator
from functools import cache
from importlib import resources
from importlib.resources.abc import Traversable

VERSION = "0.4.0"


def build_name() -> str:
    """Return the version with a digest of all source files, such as ``0.4.0 (build 1f0c3a9e)``.

    The driver asks executors of any release for this, so its name and its module must stay.
    """
    return f"{VERSION} (build {_digests()[0]})"


def kernel_digest() -> str:
    """Return a digest of the files that define kernels, and so of all the code compiled into one.

    A kernel may therefore read only constants that such a file defines. A test holds that.
    """
    return _digests()[1]


@cache
def _digests() -> tuple[str, str]:
    everything, kernels = hashlib.sha256(), hashlib.sha256()
    for source in _sources(resources.files("eulerstr_spark")):
        everything.update(source)
        if b"\n@kernel\n" in source:
            kernels.update(source)
    return everything.hexdigest()[:8], kernels.hexdigest()[:16]


def _sources(folder: Traversable) -> Iterator[bytes]:
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.name.endswith(".py"):
            yield entry.read_bytes()
        elif entry.name != "__pycache__" and entry.is_dir():
            yield from _sources(entry)
