"""The other load: the meter less piles and storage, which are not read at the same moment."""

SKEW_S = 5.0
"""How far the meter may be ahead of the other devices, or behind them."""


class OtherLoad:
    """While the devices' power moves, the meter may show any of its recent values.

    The estimate then moves only as far as it must. Plain subtraction would feed the storage's own
    changes back into its setpoint, and make it oscillate.
    """

    def __init__(self) -> None:
        self.kw: float | None = None
        self._elapsed_s = 0.0
        self._devices_kw: list[tuple[float, float]] = []

    def observe(self, meter_kw: float | None, devices_kw: float, seconds: float) -> None:
        self._elapsed_s += seconds
        recent = (entry for entry in self._devices_kw if self._elapsed_s - entry[0] <= SKEW_S)
        self._devices_kw = [*(recent if seconds else ()), (self._elapsed_s, devices_kw)]
        if meter_kw is None or self.kw is None:
            self.kw = None if meter_kw is None else meter_kw - devices_kw
            return
        possible_kw = [meter_kw - kw for _, kw in self._devices_kw]
        self.kw = max(min(possible_kw), min(max(possible_kw), self.kw))

    def expect(self, change_kw: float) -> None:
        """A command has gone out that the meter may show before the device does."""
        if change_kw and self._devices_kw:
            self._devices_kw.append((self._elapsed_s, self._devices_kw[-1][1] + change_kw))
