"""Cells that hold several values, as OSMnx leaves them where it has merged ways."""

import json
import re

_BRACKETED = re.compile(r"\[(.*)\]|\{(.*)\}|\(\d+:(.*)\)", re.DOTALL)
_MEMBER = re.compile(r"""'([^']*)'|"([^"]*)"|([^\s,][^,]*)""")


def members_of(cell: str) -> list[str]:
    """Split a list as JSON, Python, NumPy, PostgreSQL or GDAL print it, or OpenStreetMap's ``a;b``.

    Any other text is its own only member.
    """
    if not (listed := _BRACKETED.fullmatch(cell)):
        return [member.strip() for member in cell.split(";")]
    try:
        members = [item if isinstance(item, str) else json.dumps(item) for item in json.loads(cell)]
    except (ValueError, RecursionError):
        members = ["".join(forms) for forms in _MEMBER.findall("".join(listed.groups("")))]
    return [part.strip() for member in members for part in member.split(";")] or [""]
