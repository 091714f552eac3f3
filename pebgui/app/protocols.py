"""The one place that names the protocols which lines can speak."""

from hardware.modbus import Modbus
from hardware.ocpp import Ocpp
from hardware.site import SiteDevices
from pebgui.domain.clock import Clock
from pebgui.domain.depot import Depot


def site_devices(depot: Depot, clock: Clock) -> SiteDevices:
    """The depot's lines, not yet started. Each gets the protocol that has its transport."""
    return SiteDevices(depot, clock, (Modbus(), Ocpp()))
