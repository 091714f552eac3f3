"""Lines that speak Modbus RTU or Modbus TCP, driven by profiles."""

from hardware.modbus.protocol import Modbus

__all__ = ["Modbus"]
