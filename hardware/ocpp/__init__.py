"""A local central system for chargers that speak OCPP 1.6J or 2.0.1.

From the wire inwards: `gate` and `listener` let a charger in, `connection` carries its calls, `v16`
and `v201` apply them to a `Charger` and its `Outlet`s, `limiter` chooses the limits that `session`
writes, and `central_system` runs them all on one thread behind `line`, the device port's side.
"""

from hardware.ocpp.protocol import Ocpp

__all__ = ["Ocpp"]
