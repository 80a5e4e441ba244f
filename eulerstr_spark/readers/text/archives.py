"""Zip and tar archives, whose files are unpacked one at a time into a temporary folder."""

import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from eulerstr_spark.core.errors import InputError, ResourceError
from eulerstr_spark.readers.text.text_file import TextFile
from eulerstr_spark.runtime.storage.scratch import folder_for

MAX_MEMBERS = 1000
MAX_RATIO = 200
ALWAYS_ALLOWED_BYTES = 256 << 20

_SUFFIX = re.compile(r"\.\w{1,20}(-wal|-journal|-shm)?")
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, ValueError)


class _Member(NamedTuple):
    name: str
    size: int
    open: Callable[[], Any]
    is_file: bool


def unpack(archive: TextFile, is_wanted: Callable[[str], bool]) -> dict[str, TextFile]:
    """Unpack the wanted files, by name. They are deleted once they and ``archive`` are unused."""
    folder = folder_for(archive)
    files: dict[str, TextFile] = {}
    places: dict[PurePosixPath, Path] = {}
    with _members(archive) as members:
        for member in members:
            if not member.is_file or not is_wanted(member.name):
                continue
            # The archive's names never become paths. Files of one stem stay side by side.
            name = PurePosixPath(member.name)
            suffix = name.suffix if _SUFFIX.fullmatch(name.suffix) else ""
            stem = places.setdefault(name.parent / name.stem, folder / str(len(places)))
            if member.name in files or stem.with_suffix(suffix).exists():
                raise InputError(f"{archive.label}: it holds two files like {member.name!r}")
            with member.open() as packed:
                _copy(packed, stem.with_suffix(suffix), archive.label)
            files[member.name] = archive.derived(stem.with_suffix(suffix), member.name)
    return files


def zip_sizes(archive: TextFile) -> dict[str, int]:
    """Return the unpacked size of each file of a zip archive."""
    with _members(archive) as members:
        return {member.name: member.size for member in members}


@contextmanager
def _members(archive: TextFile) -> Iterator[Iterator[_Member]]:
    try:
        if archive.is_zip:
            with zipfile.ZipFile(archive.path) as zipped:
                yield _within_limits(archive, _zip_members(zipped))
        else:
            with archive.open() as stream, tarfile.open(fileobj=stream, mode="r|") as tar:
                yield _within_limits(archive, _tar_members(tar))
    except (*_DAMAGE, OSError, RuntimeError) as error:  # the last is for a password
        cause = f"the zip or tar archive is truncated, damaged or encrypted ({error})"
        raise InputError(f"{archive.label}: {cause}") from error


def _zip_members(zipped: zipfile.ZipFile) -> Iterator[_Member]:
    for item in zipped.infolist():
        yield _Member(item.filename, item.file_size, partial(zipped.open, item), not item.is_dir())


def _tar_members(tar: tarfile.TarFile) -> Iterator[_Member]:
    for item in tar:
        yield _Member(item.name, item.size, partial(tar.extractfile, item), item.isfile())


def _within_limits(archive: TextFile, members: Iterator[_Member]) -> Iterator[_Member]:
    """Refuse too many or too large members. Neither library gives more than one declares."""
    allowed, total = max(MAX_RATIO * archive.path.stat().st_size, ALWAYS_ALLOWED_BYTES), 0
    for count, member in enumerate(members, 1):
        total += member.size
        if count > MAX_MEMBERS:
            cause = f"more than the limit of {MAX_MEMBERS:,} entries"
        elif total > allowed:
            cause = f"it expands beyond the limit of {MAX_RATIO} times its size"
        else:
            yield member
            continue
        raise InputError(f"{archive.label}: {cause}: unpack it yourself")


def _copy(packed: IO[bytes], path: Path, label: str) -> None:
    """Copy a member to a file, and blame a failure to write on the disk, not the archive."""
    path.touch()
    while data := packed.read(4 << 20):
        try:
            with path.open("ab") as file:
                file.write(data)
        except OSError as error:
            raise ResourceError(f"cannot unpack {label} under TMPDIR: {error}") from error
