"""What an integrator sees and does while connecting devices."""

from typing import Protocol


class Commissioning(Protocol):
    """The Devices screen's way to the lines."""
