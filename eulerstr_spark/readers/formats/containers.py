"""Take a graph out of a zip or tar archive, which holds one, perhaps among files about it."""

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
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.formats.delimited import DelimitedFile
from eulerstr_spark.readers.formats.registry import detect_format
from eulerstr_spark.readers.schema.names import listed, named_endpoints
from eulerstr_spark.readers.text.rows import Notes
from eulerstr_spark.readers.text.text_file import TextFile
from eulerstr_spark.runtime.storage.local import folder_for

_HIDDEN = re.compile(r"(^|/)(_|\.[^./])")
_PAPERWORK = re.compile(  # meta and ent are KONECT's; _coord and _b are SuiteSparse's
    r"(readme|licen[cs]e|copying|notice|citation|changelog|meta|ent)([-._].*)?"
    r"|.*(\.(html?|pdf|png|jpe?g|gif|svg|xslt?|dae|bib|rst|dbf|shx|prj|cpg|qix|sb[nx])|_(coord|b)\.mtx)"
    r"|.*\.gpkg-(wal|shm|journal)",
    re.IGNORECASE,
)

MAX_MEMBERS = 1000

_SUFFIX = re.compile(r"\.\w{1,20}(-wal|-journal|-shm)?")
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, ValueError)


def unpack_graph(archive: TextFile) -> TextFile:
    """Unpack an archive, and return the only one of its files that could hold edges."""
    files = _unpack(archive)
    names = [name for name in files if not _PAPERWORK.fullmatch(PurePosixPath(name).name)]
    if len(names) > 1:
        others = names
        names = [name for name in names if _may_hold_edges(files[name])]
        if len(names) == 1:
            left = listed([name for name in others if name != names[0]])
            taken = f"Read {names[0]!r} from {archive.label}"
            archive.notes.warn("archive", f"{taken}, and found no edges in {left}.")
    if len(names) != 1:
        found = f"several graphs ({listed(names)})" if names else f"no graph ({listed([*files])})"
        advice = "unpack it, and name the file or the folder of parts"
        raise InputError(f"{archive.label}: this zip or tar archive holds {found}: {advice}")
    if files[names[0]].is_archive and not is_workbook(files[names[0]]):
        raise InputError(f"{files[names[0]].label}: an archive in an archive: unpack it")
    archive.notes.add("archive", f"Read {names[0]!r} from {archive.label}.")
    return files[names[0]]


def is_workbook(text: TextFile) -> bool:
    return text.is_zip and "xl/workbook.xml" in zip_sizes(text)


def _may_hold_edges(file: TextFile) -> bool:
    """Test whether a file is a graph, rather than prose or a table such as a node list."""
    trial = TextFile(file.path, file.label, None, Notes())
    trial.suffix = file.suffix
    try:
        if (name := "xlsx" if trial.is_archive else detect_format(trial, ReadOptions())) != "csv":
            return name is not None
        table = DelimitedFile(trial, ReadOptions(), None)
        columns = list(table.sample().columns)
    except InputError:
        return False
    return not table.named or named_endpoints(columns) is not None


class _Member(NamedTuple):
    name: str
    size: int
    open: Callable[[], Any]
    is_file: bool


def _unpack(archive: TextFile) -> dict[str, TextFile]:
    """Unpack the visible files, by name. They are deleted once they and ``archive`` are unused."""
    folder = folder_for(archive)
    files: dict[str, TextFile] = {}
    places: dict[PurePosixPath, Path] = {}
    with _members(archive) as members:
        for member in members:
            if not member.is_file or _HIDDEN.search(member.name):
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
    total = 0
    for count, member in enumerate(members, 1):
        archive.require_usual_expansion(total := total + member.size)
        if count > MAX_MEMBERS:
            cause = f"more than the limit of {MAX_MEMBERS:,} entries"
            raise InputError(f"{archive.label}: {cause}: unpack it yourself")
        yield member


def _copy(packed: IO[bytes], path: Path, label: str) -> None:
    """Copy a member to a file, and blame a failure to write on the disk, not the archive."""
    path.touch()
    while data := packed.read(4 << 20):
        try:
            with path.open("ab") as file:
                file.write(data)
        except OSError as error:
            raise ResourceError(f"cannot unpack {label} under TMPDIR: {error}") from error
