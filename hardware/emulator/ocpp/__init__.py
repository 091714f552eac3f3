"""The mock depot's piles as OCPP chargers that dial a central system on loopback."""

from hardware.emulator.ocpp.faults import ChargerFault
from hardware.emulator.ocpp.yard import ChargerYard, idling

__all__ = ["ChargerFault", "ChargerYard", "idling"]
