"""The Devices screen: lines, devices, vehicle ids and the guided check."""
