"""Print the pins of a constraints file that hold for one version of Python.

Usage: pins.py CONSTRAINTS VERSION

pip reads a marker against its own interpreter, even when it installs for another.
"""

import sys
from pathlib import Path

from packaging.markers import Marker

constraints, version = sys.argv[1:]
python = {"python_version": version, "python_full_version": f"{version}.0"}
for line in Path(constraints).read_text().splitlines():
    pin, _, marker = line.partition(" ; ")
    if not pin.startswith("#") and (not marker or Marker(marker).evaluate(python)):
        print(pin)
