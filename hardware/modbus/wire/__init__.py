"""Modbus on the wire: frames, ports, and a master that trusts no reply."""
