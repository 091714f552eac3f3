"""Ask each device once, and look for the ones that do not answer. Nothing is written."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import replace

from hardware.lines import LineSetup
from hardware.modbus.commissioning.diagnosis import describe
from hardware.modbus.profiles.layout import FUNCTIONS
from hardware.modbus.profiles.spec import DeviceSpec, specify
from hardware.modbus.runtime.device_link import FAILURES_UNTIL_OFFLINE, DeviceLink, LinkRecord
from hardware.modbus.wire.client import Client
from hardware.modbus.wire.errors import UNHEARD, DeviceError, ErrorKind, LineError
from pebgui.domain.clock import Clock
from pebgui.domain.commissioning import DeviceStatus, Health
from pebgui.domain.progress import Progress, part
from pebgui.domain.wiring import HIGHEST_SERIAL_UNIT, Device, Line, Transport

Borrow = Callable[[Line], AbstractContextManager[Client]]

USUAL_BAUDS = (9600, 19200, 38400, 115200, 57600, 4800, 2400)
USUAL_UNITS = (*range(1, 33), 100, 126, HIGHEST_SERIAL_UNIT)
SEARCH_TIMEOUT_S = 0.2


class Prober:
    """Asks the devices of one line, with a client that it borrows for each."""

    def __init__(self, setup: LineSetup, clock: Clock, borrow: Borrow) -> None:
        self._setup, self._clock, self._borrow = setup, clock, borrow

    def run(
        self, devices: Sequence[Device], search: bool, progress: Progress
    ) -> Iterator[DeviceStatus]:
        line = self._setup.line
        asked: list[tuple[DeviceSpec, LinkRecord]] = []
        for index, device in enumerate(devices):
            progress(index / len(devices) / (1 + search))
            spec = specify(self._setup.depot, device, self._setup.fallback_kw)
            try:
                asked.append((spec, self._ask(line, spec)))
            except LineError as error:
                yield from (DeviceStatus(x, Health.FAILED, str(error)) for x in devices[index:])
                break
        records = [record for _, record in asked]
        unheard = [spec for spec, r in asked if r.error and r.error.kind in UNHEARD]
        news = self._search(line, unheard, part(progress, 1, 2)) if search and unheard else None
        for spec, record in asked:
            status = describe(spec, line, record, records, None)
            yield replace(status, found=news) if news and spec in unheard else status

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
        taken = {device.unit for device in self._setup.devices}
        variants = [(variant, spec.device.unit) for variant in _variants(quick) if spec.device.unit]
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
