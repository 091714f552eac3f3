"""The mock depot as Modbus devices, on a pty or on loopback TCP, with injectable faults."""

from hardware.emulator.emulator import DEFAULT_TRANSPORT, Emulator
from hardware.emulator.faults import Fault

__all__ = ["DEFAULT_TRANSPORT", "Emulator", "Fault"]
