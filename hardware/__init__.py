"""The device port implemented: wired devices over any protocol, the mock and its emulator."""
