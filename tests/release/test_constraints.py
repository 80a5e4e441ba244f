"""The pins in constraints/ follow pyproject.toml. If not, run `make constraints UPGRADE=`."""

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from constraints.renew import FOLDER, OLDEST_PYTHON, floors, requirements


def pins(name: str) -> dict[str, str]:
    """Return the version that a file gives each package on the oldest Python."""
    python = {"python_version": OLDEST_PYTHON, "python_full_version": f"{OLDEST_PYTHON}.0"}
    lines = (FOLDER / f"{name}.txt").read_text().splitlines()
    found = (Requirement(line) for line in lines if not line.startswith("#"))
    return {
        pin.name: str(pin.specifier).lstrip("=") for pin in found if pin.marker.evaluate(python)
    }


@pytest.mark.parametrize(
    ("name", "wanted"), [("dev", requirements("dev")), ("lowest", requirements("dev") + floors())]
)
def test_every_requirement_has_a_pin_that_meets_it(name, wanted):
    pinned = pins(name)

    def is_met(requirement: Requirement) -> bool:
        version = pinned.get(canonicalize_name(requirement.name))
        return version is not None and version in requirement.specifier

    assert [line for line in wanted if not is_met(Requirement(line))] == []
