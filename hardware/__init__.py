"""The device ports implemented: Modbus lines, the mock depot and its emulator."""
