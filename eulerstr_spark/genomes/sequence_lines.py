"""The lines of FASTA, FASTQ and GFA as *codes*: a byte for each letter, and one before each record.

Libraries give whole records, as Python objects. That would hold a chromosome in memory, cost more
for a read than all the later work on it, and keep other threads waiting. So this is a kernel that
may stop after any byte, and goes on from its ``state``.
"""

import numpy as np

from eulerstr_spark.core.jit import kernel

BASES = "ACGT"
"""A base's code is its place here, so its complement's is 3 less that. Higher codes are breaks."""
NEW_RECORD, UNKNOWN_BASE, NO_BASE, _BLANK, _LINE_END, _NAME = range(4, 10)

FASTA, FASTQ, GFA = range(3)

# The state. OWED counts the qualities of FASTQ, or the tabs of GFA, that are still to come.
_MODE, IN_RECORD, OWED, FAULT = range(4)
_LINE_START, _SKIPPING, _LETTERS, _QUALITIES, _FIELDS = range(5)

FAULTS = (
    "",
    "a > inside a sequence, as when files without a last line end are joined",
    "a line of FASTQ inside FASTA: give the files as separate inputs",
    "this is not FASTA: text comes before the first >",
    "the FASTQ is truncated or damaged: a record needs @, letters, +, and as many qualities",
    "this is no line of GFA, or a segment that lacks a field",
    "a segment has * in place of its sequence",
)
_JOINED, _MIXED, _NAMELESS, BAD_FASTQ, BAD_GFA, _UNSPELLED = range(1, len(FAULTS))

_MEANINGS = {"A": 0, "C": 1, "G": 2, "T": 3, "U": 3, "\n": _LINE_END, ">": _NAME}
_MEANINGS |= dict.fromkeys("NRYSWKMBDHVX-.", UNKNOWN_BASE) | dict.fromkeys(" \t\v\f\x1a", _BLANK)
_CODES = np.array([_MEANINGS.get(chr(byte).upper(), NO_BASE) for byte in range(256)], np.uint8)
_TAB, _LINE_FEED, _SPACE, _HASH, _SEMICOLON, _AT, _PLUS, _STAR = b"\t\n #;@+*"
_ZERO, _NINE, _A, _S, _Z = b"09ASZ"


def new_state() -> np.ndarray:
    return np.zeros(FAULT + 1, np.int64)


@kernel
def scan(
    text: np.ndarray, format: int, state: np.ndarray, codes: np.ndarray, tally: np.ndarray
) -> tuple[int, int]:
    """Fill ``codes``, and count the breaks in ``tally``. Returns the bytes read and written.

    It stops early only at a fault, whose number it leaves in the state.
    """
    mode, in_record, owed = state[_MODE], state[IN_RECORD], state[OWED]
    at = filled = fault = 0
    while at < len(text) and not fault:
        byte = text[at]
        if mode == _LETTERS:
            before, code = filled, _CODES[byte]
            while code < NEW_RECORD:  # Unsigned indexes spare numba a test for negative ones.
                codes[np.uint64(filled)] = code
                filled, at = filled + 1, at + 1
                code = _CODES[text[np.uint64(at)] if at < len(text) else _SPACE]
            if code == _NAME:
                fault = _JOINED
            elif code == _LINE_END:
                mode = _LINE_START
            elif code != _BLANK:
                codes[filled], filled = code, filled + 1
                tally[code] += 1
            elif format == GFA and at < len(text) and text[at] == _TAB:
                mode = _SKIPPING
            owed, at = owed + (filled - before) * (format == FASTQ), min(at + 1, len(text))
        elif mode in (_SKIPPING, _QUALITIES):
            marks = 0
            while at < len(text) and text[np.uint64(at)] != _LINE_FEED:
                marks, at = marks + (text[np.uint64(at)] > _SPACE), at + 1
            owed -= marks * (mode == _QUALITIES)
            fault = BAD_FASTQ * (owed < 0)
            mode = _LINE_START if at < len(text) else mode
        elif mode == _FIELDS:
            if owed:
                fault = BAD_GFA * (byte == _LINE_FEED)
                owed, at = owed - (byte == _TAB), at + (not fault)
            elif _ZERO <= byte <= _NINE:  # GFA 2 gives a length before the sequence.
                owed = 1
            else:
                fault, mode = _UNSPELLED * (byte == _STAR), _LETTERS
        elif _CODES[byte] in (_BLANK, _LINE_END):
            at += 1
        else:
            mode, opens, fault = _line_kind(byte, format, in_record, owed)
            if opens:
                codes[filled], filled, in_record = NEW_RECORD, filled + 1, 1
                tally[NEW_RECORD] += 1
                owed = 2 * (format == GFA)
            elif format == FASTQ and byte == _PLUS:
                in_record = 0
    state[_MODE], state[IN_RECORD], state[OWED], state[FAULT] = mode, in_record, owed, fault
    return at, filled


@kernel
def _line_kind(byte: int, format: int, in_record: int, owed: int) -> tuple[int, bool, int]:
    """Judge a line by its first byte. Returns the mode, whether a record opens, and any fault."""
    if format == GFA:
        is_line = _A <= byte <= _Z or byte == _HASH
        return _FIELDS if byte == _S else _SKIPPING, byte == _S, BAD_GFA * (not is_line)
    if format == FASTQ:
        if in_record:
            return _SKIPPING if byte == _PLUS else _LETTERS, False, BAD_FASTQ * (byte == _AT)
        if owed:
            return _QUALITIES, False, 0
        return _SKIPPING, True, BAD_FASTQ * (byte != _AT)
    if _CODES[byte] == _NAME or byte in (_HASH, _SEMICOLON):
        return _SKIPPING, _CODES[byte] == _NAME, 0
    return _LETTERS, False, _MIXED if byte in (_AT, _PLUS) else _NAMELESS * (not in_record)
