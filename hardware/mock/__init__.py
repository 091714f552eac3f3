"""A seeded physical depot behind the device port."""

from hardware.mock.depot import MockDepot

__all__ = ["MockDepot"]
