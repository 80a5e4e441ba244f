"""The k-mers that lie across the links of a GFA file.

Where linked segments overlap by k - 1 letters or more, they hold every k-mer, and are streamed.
Otherwise the graph is loaded, and its sequences are its paths, the segments on no path, and what
its walks spell across the links on no path.
"""

import re
from collections.abc import Iterator
from itertools import pairwise

from eulerstr_spark.core.arrays import excerpt
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.memory import require_memory
from eulerstr_spark.readers.text.text_file import TextFile

MOST_WALKS = 10_000
"""So many may begin at one end of a segment, within k letters."""
_BYTES_PER_BYTE, _LONGEST_LINK = 30, 1 << 12
_SEGMENTS_ALONE = """for the segments alone, give the FASTA of awk '/^S/{print ">"$2"\\n"$3}'"""

_BLANKS = b" \t\v\f\x1a"
_OVERLAP = re.compile(rb"\n[ \t\v\f\x1a]*L(?:(?:\t[^\t\n]*){4}\t([^\t\n]*))?")
_GFA2_OVERLAP = re.compile(rb"\n[ \t\v\f\x1a]*E(?:\t[^\t\n]*){3}\t(\d{1,18})\$?\t(\d{1,18})")
_PATH = re.compile(rb"\n[ \t\v\f\x1a]*[PW]\t")
_CIGAR = re.compile(rb"(?:\d{1,18}[MIDNSHPX=])+")
_SIGNS = {b">": b"+", b"<": b"-", b"": b""}
_COMPLEMENTS = bytes.maketrans(b"\0\1\2\3", b"\3\2\1\0")


def lacks_kmers(text: TextFile, k: int) -> bool:
    """Tell whether some k-mer of these lines may lie in no one segment."""
    has_links = has_paths = False
    for lines in _beginnings_of_lines(text):
        overlaps = [_overlap(cigar) or 0 for cigar in set(_OVERLAP.findall(lines))]
        overlaps += [int(stop) - int(first) for first, stop in set(_GFA2_OVERLAP.findall(lines))]
        if min(overlaps, default=k) < k - 1:
            return True
        has_links, has_paths = has_links or bool(overlaps), has_paths or bool(_PATH.search(lines))
    return has_paths and not has_links


def _beginnings_of_lines(text: TextFile) -> Iterator[bytes]:
    """Stream lines, each after a line feed. Long ones may lack their middle."""
    unfinished = b"\n"
    for chunk in text.chunks():
        lines, _, last = (unfinished + chunk.data).rpartition(b"\n")
        unfinished = b"\n" + last[:_LONGEST_LINK]
        yield lines
    yield unfinished


def _overlap(cigar: bytes) -> int | None:
    """Return how many letters of the second segment overlap the first, if that is given."""
    if not _CIGAR.fullmatch(cigar := cigar.strip(_BLANKS)):
        return None
    return sum(map(int, re.findall(rb"(\d+)[MISX=]", cigar)))


class SegmentGraph:
    """Segment number s is *step* 2s, and its reverse complement is step 2s + 1."""

    def __init__(self, text: TextFile, k: int, segments: Iterator[bytes]) -> None:
        self._text, self._k = text, k
        size = sum(len(chunk.data) for chunk in text.chunks())
        require_memory(size * _BYTES_PER_BYTE, None, f"loading {text.label}", _SEGMENTS_ALONE)
        self._codes = [way for one in segments for way in (one, one[::-1].translate(_COMPLEMENTS))]
        self._overlaps: list[dict[int, int]] = [{} for _ in self._codes]
        self._lines = b"".join(chunk.data for chunk in text.chunks()).split(b"\n")
        self._steps: dict[bytes, int] = {}
        for line, (_, name, *_) in self._records(b"S"):
            if name + b"+" in self._steps:
                raise text.error(line, f"a second segment is named {excerpt(name.decode())}")
            self._steps |= {name + b"+": len(self._steps), name + b"-": len(self._steps) + 1}
        for line, _ in self._records(b"E"):
            cause = f"links of GFA 2 are not followed, and some overlap by less than k - 1, {k - 1}"
            raise text.error(line, f"{cause}: convert the file to GFA 1")
        for line, fields in self._records(b"L"):
            self._link(line, *fields[1:6])

    def sequences(self) -> Iterator[bytes]:
        """Yield codes that hold each k-mer once for each path through it, or else just once."""
        visited: set[int] = set()
        taken: set[tuple[int, int]] = set()
        for line, path in self._paths():
            visited.update(step >> 1 for step in path)
            taken.update(pairwise(path))
            yield self._spell(line, path)
        taken |= {(other ^ 1, one ^ 1) for one, other in taken}
        yield from (codes for at, codes in enumerate(self._codes[::2]) if at not in visited)
        if len(taken) < sum(map(len, self._overlaps)):
            for step in range(len(self._codes)):
                for walk, codes in self._crossings(step):
                    if not taken.issuperset(pairwise(walk)) and _is_forward(walk):
                        yield codes

    def _records(self, *kinds: bytes) -> Iterator[tuple[int, list[bytes]]]:
        for line, text in enumerate(self._lines, 1):
            if (record := text.lstrip(_BLANKS)).startswith(kinds):
                yield line, [field.strip(_BLANKS) for field in record.split(b"\t")]

    def _find(self, line: int, names: list[bytes]) -> list[int]:
        try:
            return [self._steps[name] for name in names]
        except KeyError as error:
            name = excerpt(error.args[0].decode())
            raise self._text.error(line, f"{name} is no segment's name with + or -") from None

    def _link(self, line: int, *fields: bytes) -> None:
        if len(fields) < 5:
            raise self._text.error(line, "a link needs two segments with + or -, and an overlap")
        one, other = self._find(line, [fields[0] + fields[1], fields[2] + fields[3]])
        if (overlap := _overlap(fields[4])) is None:
            overlap, end = self._k - 1, self._codes[one][1 - self._k :]
            if len(end) < overlap or not self._codes[other].startswith(end):
                cause = "a link does not give its overlap, so the k-mers across it are unknown"
                raise self._text.error(line, f"{cause}: write 0M for none; {_SEGMENTS_ALONE}")
        if self._overlaps[one].get(other, overlap) != overlap:
            raise self._text.error(line, "an earlier link gives these segments another overlap")
        self._overlaps[one][other] = self._overlaps[other ^ 1][one ^ 1] = overlap

    def _paths(self) -> Iterator[tuple[int, list[int]]]:
        for line, fields in self._records(b"P", b"W"):
            if len(fields) < (3 if fields[0] == b"P" else 7):
                raise self._text.error(line, "a path lacks a field")
            if fields[0] == b"P":
                for part in re.split(rb"(?<=[+-]);", fields[2]):  # A jump leaves a gap.
                    yield line, self._find(line, re.split(rb"(?<=[+-]),", part.rstrip(b",")))
            else:
                steps = re.findall(rb"(?=.)([<>]?)([^<>]*)", fields[6])
                yield line, self._find(line, [name + _SIGNS[way] for way, name in steps])

    def _spell(self, line: int, path: list[int]) -> bytes:
        codes, overlaps = self._codes, self._overlaps
        try:
            added = [codes[other][overlaps[one][other] :] for one, other in pairwise(path)]
        except KeyError:
            raise self._text.error(line, "a path takes a link that the file lacks") from None
        return b"".join([*(codes[step] for step in path[:1]), *added])

    def _crossings(self, first: int) -> Iterator[tuple[tuple[int, ...], bytes]]:
        """Yield each walk, with the k-mers that begin in its first step and end in its last."""
        k, end = self._k, self._codes[first][1 - self._k :]
        pending: list[tuple[tuple[int, ...], bytes, int]] = [
            ((first, second), end, len(end) - overlap + k - 1)
            for second, overlap in self._overlaps[first].items()
            if overlap < len(end)
        ]
        for _ in range(MOST_WALKS):
            if not pending:
                return
            walk, before, most = pending.pop()
            overlap = self._overlaps[walk[-2]][walk[-1]]
            codes = before + self._codes[walk[-1]][overlap : overlap + most - len(before)]
            if len(crossing := codes[max(len(before) - k + 1, 0) :]) >= k:
                yield walk, crossing
            if len(codes) < most:
                pending += [((*walk, step), codes, most) for step in self._overlaps[walk[-1]]]
        name = excerpt([*self._steps][first].decode())
        raise InputError(
            f"{self._text.label}: {MOST_WALKS:,} or more walks leave segment {name} within {k} "
            f"letters, and some link is on no path: give a lower -k; {_SEGMENTS_ALONE}"
        )


def _is_forward(walk: tuple[int, ...]) -> bool:
    """Choose between a walk and its reverse, in favour of the segments as they are written."""
    signs = sum(1 - 2 * (step & 1) for step in walk)
    return signs > 0 if signs else walk <= tuple(step ^ 1 for step in reversed(walk))
