"""Case -> Plan. Pure: no clock, device, database or Qt."""
