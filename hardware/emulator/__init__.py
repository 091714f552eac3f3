"""The mock depot as Modbus devices, on a pty or on loopback TCP, with injectable faults."""

from hardware.emulator.emulator import Emulator
from hardware.emulator.faults import Fault

__all__ = ["Emulator", "Fault"]
