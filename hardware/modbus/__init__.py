"""The device port over Modbus RTU and Modbus TCP, driven by profiles."""

from hardware.modbus.commissioning.port import ModbusCommissioning
from hardware.modbus.devices import ModbusDevices

__all__ = ["ModbusCommissioning", "ModbusDevices"]
