"""The units in which distances are shown."""

import math
from typing import NamedTuple


class Units(NamedTuple):
    """A long unit for totals, and a short one for the way to the next turn. Sizes are metres."""

    long: str
    long_size: float
    short: str
    short_size: float
    longest_short: float
    """From this many metres on, the long unit is used."""

    def total(self, distance: float) -> str:
        """Format a distance from the start, such as ``12.35 km``."""
        if self == UNITLESS:
            return f"{distance:,.2f}".removesuffix(".00") if distance >= 1 else f"{distance:.3g}"
        return f"{distance / self.long_size:,.2f} {self.long}"

    def stretch(self, distance: float) -> str:
        """Format the distance to the next turn, such as ``85 m``."""
        if distance >= self.longest_short:
            return self.total(distance)
        return f"{distance / self.short_size:,.0f} {self.short}"

    def scale_bar(self, longest: float) -> tuple[float, str]:
        """Return the longest round distance up to ``longest``, and its label."""
        name, size = self[:2] if longest >= self.long_size else self[2:4]
        number = round_down(longest / size)
        return number * size, f"{number:,g} {name}"


KILOMETRES = Units("km", 1000, "m", 1, 999.5)
MILES = Units("mi", 1609.344, "ft", 0.3048, 304.6)
UNITLESS = Units("", 1, "", 1, 0)
"""For weights, for a drawing's coordinates, and for counting steps."""


def choose_units(name: str | None, max_length: object) -> Units:
    """Return the units of this name. Without one, a limit that was given in miles means miles."""
    if name is None and isinstance(max_length, str):  # The report has it in metres.
        metres = float(max_length.removesuffix("m"))
        hundredths = 100 * metres / MILES.long_size
        name = "mi" if abs(hundredths - round(hundredths)) < 1e-6 else "km"
    return MILES if name == "mi" else KILOMETRES


def round_down(number: float) -> float:
    """Round a positive number down to 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(number))
    return max((digit * power for digit in (2, 5) if digit * power <= number), default=power)
