"""The two plots under the chart, on its time axis: one bus's SOC, and the storage's plan."""

import math
from datetime import UTC, datetime

import numpy as np

from pebgui.domain.desk import Scene
from pebgui.domain.plan import storage_soc
from pebgui.domain.records import Schedule
from pebgui.domain.snapshot import Place
from pebgui.ui.kit.cursor import Cursor, Lines
from pebgui.ui.kit.plot import Plot
from pebgui.ui.kit.text import percent, tr
from pebgui.ui.overview.power import planned_steps, step_edges
from pebgui.ui.schedule.gantt import RIGHT_MARGIN, Gantt
from pebgui.ui.schedule.lanes import bus_soc
from pebgui.ui.wording import at, flow


def _round_up(value: float) -> float:
    """To a figure that the axis has a tick for."""
    power = 10.0 ** math.floor(math.log10(value))
    return next(n * power for n in (1, 2, 5, 10) if n * power >= value)


class _Under(Plot):
    def __init__(self, name: str) -> None:
        super().__init__("")
        self.item.layout.setContentsMargins(0, 6, 0, 4)
        self.item.hideAxis("bottom")
        self.setMinimumHeight(92)
        self.scene: Scene | None = None
        self.cursor_line = Cursor(self, self._read)
        self.cursor_line.setAccessibleName(name)

    def follow(self, gantt: Gantt) -> None:
        self.item.getAxis("left").setWidth(gantt.names_width)
        self.item.setXRange(gantt.start_s, gantt.start_s + gantt.length_s, padding=0)

    def values(self, schedule: Schedule, at_s: float) -> Lines:
        raise NotImplementedError

    def _read(self, at_s: float) -> Lines:
        if not self.scene or not self.scene.schedule:
            return []
        heading = at(datetime.fromtimestamp(at_s, UTC), self.scene), ""
        return [heading, *self.values(self.scene.schedule, at_s)]


class BusPlot(_Under):
    def __init__(self) -> None:
        super().__init__(tr("SOC of the selected bus"))
        self.item.layout.setContentsMargins(0, 6, RIGHT_MARGIN, 4)
        self.soc = self.line("accent", tr("Planned SOC, %"), fill=0.14)
        self.floor = self.level("text", tr("Floor"))
        self.item.setYRange(0, 100, padding=0.08)

    def draw(self, scene: Scene, schedule: Schedule, name: str | None) -> None:
        self.scene, case = scene, schedule.case
        bus = next((bus for bus in case.buses if bus.id == name), None)
        away = any(view.id == name and view.place is Place.AWAY for view in scene.snapshot.buses)
        corners = bus_soc(case, schedule.plan, bus, away=away) if bus else []
        times = [case.time_of(step).timestamp() for step, _ in corners]
        self.soc.setData(times, [100 * soc for _, soc in corners])
        self.floor.setValue(100 * bus.min_soc if bus else 0)
        self.legend.unit = bus.id if bus else tr("No bus")
        self.legend.update()

    def values(self, schedule: Schedule, at_s: float) -> Lines:
        times, socs = self.soc.getOriginalDataset()
        known = times is not None and len(times) and at_s >= times[0]
        soc = float(np.interp(at_s, times, socs)) / 100 if known else None
        return [(tr("SOC"), percent(soc))]


class StoragePlot(_Under):
    def __init__(self) -> None:
        super().__init__(tr("Storage"))
        self.legend.unit = tr("Storage")
        self.power = self.line(
            "storage", tr("Power, kW (charging above zero)"), fill=0.35, antialias=False
        )
        self.soc = self.line("muted", tr("SOC, % (right)"))
        self.right_axis(RIGHT_MARGIN).setRange(-8, 108)
        self._socs: list[float] = []

    def draw(self, scene: Scene, schedule: Schedule) -> None:
        self.scene, storage, powers = scene, schedule.case.storage, schedule.plan.storage_kw
        self.setVisible(storage is not None)
        if storage and powers:
            most_kw = _round_up(max(*map(abs, powers), 10.0))
            self._socs = storage_soc(schedule.case, schedule.plan)
            self.power.setData(*planned_steps(schedule, powers, 0.0))
            self.soc.setData(step_edges(schedule), (2 * np.array(self._socs) - 1) * most_kw)
            self.item.setYRange(-most_kw, most_kw, padding=0.08)

    def values(self, schedule: Schedule, at_s: float) -> Lines:
        step = schedule.case.step_at(datetime.fromtimestamp(at_s, UTC))
        if not 0 <= step < len(self._socs) - 1:
            return []
        power_kw = schedule.plan.storage_kw[step]
        return [(tr("Storage"), flow(power_kw)), (tr("SOC"), percent(self._socs[step]))]
