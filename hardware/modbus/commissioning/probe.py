"""Ask each device once, and look for the ones that do not answer. Nothing is written."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from dataclasses import replace

from hardware.modbus.commissioning.diagnosis import describe, failed
from hardware.modbus.profiles.layout import FUNCTIONS
from hardware.modbus.profiles.spec import DeviceSpec, specify
from hardware.modbus.runtime.device_link import FAILURES_UNTIL_OFFLINE, DeviceLink, LinkRecord
from hardware.modbus.wire.client import Client
from hardware.modbus.wire.errors import UNHEARD, DeviceError, ErrorKind, LineError
from pebgui.domain.clock import Clock
from pebgui.domain.commissioning import DeviceStatus
from pebgui.domain.depot import Depot
from pebgui.domain.errors import InputError
from pebgui.domain.progress import Progress, part
from pebgui.domain.wiring import HIGHEST_SERIAL_UNIT, Device, Line, Transport, Wiring

Borrow = Callable[[Line], AbstractContextManager[Client]]

USUAL_BAUDS = (9600, 19200, 38400, 115200, 57600, 4800, 2400)
USUAL_UNITS = (*range(1, 33), 100, 126, HIGHEST_SERIAL_UNIT)
SEARCH_TIMEOUT_S = 0.2


class Prober:
    def __init__(self, depot: Depot, clock: Clock, borrow: Borrow) -> None:
        self._depot, self._clock, self._borrow = depot, clock, borrow
        self._wiring = depot.wiring or Wiring()

    def run(
        self, progress: Progress, only: Device | None, search: bool
    ) -> tuple[DeviceStatus, ...]:
        found: dict[Device, DeviceStatus] = {}
        lines = self._wiring.lines
        for index, line in enumerate(lines):
            devices = [device for device in self._wiring.on(line) if only in (None, device)]
            found |= self._line(line, devices, search, part(progress, index, len(lines)))
        return tuple(found[device] for device in self._wiring.devices if device in found)

    def _line(
        self, line: Line, devices: list[Device], search: bool, progress: Progress
    ) -> dict[Device, DeviceStatus]:
        found: dict[Device, DeviceStatus] = {}
        asked: list[tuple[DeviceSpec, LinkRecord]] = []
        down = None
        for index, device in enumerate(devices):
            progress(index / len(devices) / (1 + search))
            try:
                spec = specify(self._depot, device)
                if down is None:
                    asked.append((spec, self._ask(line, spec)))
                    continue
            except InputError as error:
                found[device] = failed(device, str(error))
                continue
            except LineError as error:
                down = str(error)
            found[device] = failed(device, down)
        records = [record for _, record in asked]
        unheard = [spec for spec, r in asked if r.error and r.error.kind in UNHEARD]
        news = self._search(line, unheard, part(progress, 1, 2)) if search and unheard else None
        for spec, record in asked:
            status = describe(spec.device, line, record, records, None)
            if news and spec in unheard:
                status = replace(status, found=news)
            found[spec.device] = status
        return found

    def _ask(self, line: Line, spec: DeviceSpec) -> LinkRecord:
        with self._borrow(line) as client:
            link = DeviceLink(spec, client, self._clock)
            for _ in range(FAILURES_UNTIL_OFFLINE):
                link.take_turn(extras=True)
                if link.record.error is None:
                    break
        return link.record

    def _search(self, line: Line, unheard: list[DeviceSpec], progress: Progress) -> str:
        spec = unheard[0]
        quick = line.but(timeout_s=min(line.timeout_s, SEARCH_TIMEOUT_S))
        taken = {device.unit for device in self._wiring.on(line)}
        variants = [(variant, spec.device.unit) for variant in _variants(quick)]
        trials = variants + [(quick, unit) for unit in USUAL_UNITS if unit not in taken]
        units = []
        for index, (variant, unit) in enumerate(trials):
            progress(index / len(trials))
            if not self._answers(variant, unit, spec):
                continue
            if variant.transport is not line.transport:
                return f"Found: unit {unit} answers with the transport {variant.transport}."
            if variant != quick:
                return f"Found: unit {unit} answers at {variant.framing}."
            units.append(str(unit))
        if units:
            return f"Found: no device is set up for unit {', '.join(units)}, which answers."
        return "A search of the usual baud rates, parities and unit ids found nothing."

    def _answers(self, line: Line, unit: int, spec: DeviceSpec) -> bool:
        """A refusal is an answer too."""
        point = next(iter(spec.profile.points.values()))
        with suppress(LineError), self._borrow(line) as client:
            try:
                function, gap_ms = FUNCTIONS[point.table], spec.profile.frame_gap_ms
                client.read(unit, function, point.address, point.size, gap_ms)
            except DeviceError as error:
                return error.kind in (ErrorKind.REFUSED, ErrorKind.BUSY)
            return True
        return False


def _variants(line: Line) -> Iterator[Line]:
    """The other ways in which the same port is usually spoken to."""
    if line.transport is not Transport.SERIAL:
        is_tcp = line.transport is Transport.TCP
        yield line.but(transport=Transport.RTU_OVER_TCP if is_tcp else Transport.TCP)
        return
    for parity in dict.fromkeys((line.parity, "none", "even", "odd")):
        for baud in dict.fromkeys((line.baud, *USUAL_BAUDS)):
            if (baud, parity) != (line.baud, line.parity):
                yield line.but(baud=baud, parity=parity)
