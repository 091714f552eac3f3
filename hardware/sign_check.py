"""The guided check of the meter's and the storage's signs.

A sign can only be judged against something known. The engineer knows whether the site imports,
which settles the meter. The meter then shows what the storage really does.
"""

import math
import time
from dataclasses import dataclass
from statistics import median

from hardware.site import SiteDevices
from pebgui.domain.commissioning import Verdict
from pebgui.domain.devices import Commands
from pebgui.domain.progress import Progress, part
from pebgui.domain.wiring import Device, Role

LEAST_METER_KW = 1.0
POLLS_PER_LEVEL = 3
PATIENCE_S = 30.0
"""For a device to answer, or for the storage to reach a setpoint."""
LOOK_EVERY_S = 0.02
TOLERANCE = 0.5
"""Of the test power. It is wide because the site's other load moves meanwhile."""


class _Failed(Exception):
    pass


@dataclass(frozen=True, slots=True)
class _Level:
    storage_kw: float
    rest_kw: float
    """The meter less the piles, so that a bus that starts or stops does not spoil the test."""


def check_meter(devices: SiteDevices, importing: bool, progress: Progress) -> Verdict:
    device = devices.setup.wiring.only(Role.METER)
    if device is None:
        return Verdict(True, "There is no meter to check.")
    started, old = time.monotonic(), devices.read().meter
    while (meter := devices.read().meter) is old and time.monotonic() - started < PATIENCE_S:
        progress(0)
        time.sleep(LOOK_EVERY_S)
    if meter is old or meter is None or meter.power_kw is None:
        return Verdict(False, "The meter gives no reading.")
    said = f"an {'import' if meter.power_kw > 0 else 'export'} of {abs(meter.power_kw):,.1f} kW"
    if abs(meter.power_kw) < LEAST_METER_KW:
        return Verdict(False, f"The meter reads {said}: too little to tell. Switch on some load.")
    if (meter.power_kw > 0) == importing:
        return Verdict(True, f"The meter reads {said}, as you expect.")
    corrected = device.but(invert_power=not device.invert_power)
    return Verdict(False, f"The meter reads {said}, so its sign is reversed.", corrected)


def check_storage(devices: SiteDevices, power_kw: float, progress: Progress) -> Verdict:
    """`power_kw` charges when it is positive."""
    device = devices.setup.wiring.only(Role.STORAGE)
    if device is None:
        return Verdict(True, "There is no storage to check.")
    if not devices.setup.wiring.observe_only:
        return Verdict(False, "Control is running the storage. Go back to observing first.")
    if not devices.setup.wiring.only(Role.METER):
        return Verdict(False, "Only a meter can show what the storage really does. Add one.")
    if not (abs(power_kw) >= LEAST_METER_KW):
        return Verdict(False, f"The test needs at least {LEAST_METER_KW:g} kW.")
    if (able := devices.setup.able.get(device)) and able.most_kw:
        power_kw = math.copysign(min(abs(power_kw), able.most_kw), power_kw)
    meter, limit_kw = devices.read().meter, devices.setup.depot.site.grid_limit_kw
    # Its sign is what is in doubt, so even a discharge may turn out to be a charge.
    if meter and limit_kw and (meter.power_kw or 0) + abs(power_kw) > limit_kw:
        return Verdict(False, "This could take the site over its grid limit. Use less power.")
    try:
        before, during, after = (
            _hold(devices, setpoint_kw, abs(power_kw), part(progress, index, 3))
            for index, setpoint_kw in enumerate((0.0, power_kw, 0.0))
        )
    except _Failed as failure:
        return Verdict(False, str(failure))
    finally:
        _try_storage(devices, None)
    steps_kw = (during.rest_kw - before.rest_kw, during.rest_kw - after.rest_kw)
    return _judge(device, power_kw, during.storage_kw, steps_kw)


def _try_storage(devices: SiteDevices, power_kw: float | None) -> None:
    """None ends the trial: the storage is rested, and written to no more."""
    for line in devices.lines:
        if any(device.role is Role.STORAGE for device in line.setup.devices):
            line.trial(None if power_kw is None else Commands(storage_kw=power_kw))


def _hold(devices: SiteDevices, setpoint_kw: float, test_kw: float, progress: Progress) -> _Level:
    """Wait until the storage runs at this size of power, and measure over a few meter polls."""
    levels: list[_Level] = []
    started, counted = time.monotonic(), devices.read().meter
    while len(levels) <= POLLS_PER_LEVEL:
        progress(len(levels) / (POLLS_PER_LEVEL + 1))
        _try_storage(devices, setpoint_kw)
        time.sleep(LOOK_EVERY_S)
        readings = devices.read()
        storage, meter = readings.storage, readings.meter
        if not storage or storage.power_kw is None or not meter or meter.power_kw is None:
            obstacle = "The storage or the meter gives no reading."
        elif storage.fault:
            obstacle = f"The storage cannot run: {storage.fault}."
        elif abs(abs(storage.power_kw) - abs(setpoint_kw)) > TOLERANCE * test_kw:
            obstacle = (
                f"Told {setpoint_kw:,.0f} kW, the storage reads {storage.power_kw:,.1f} kW. It may "
                "be full, empty or in local mode, or its profile's scale may be wrong."
            )
        else:
            obstacle = "The meter has stopped answering."
            if meter is not counted:
                piles_kw = sum(pile.power_kw or 0 for pile in readings.piles.values())
                levels.append(_Level(storage.power_kw, meter.power_kw - piles_kw))
        counted = meter
        if time.monotonic() - started > PATIENCE_S:
            raise _Failed(obstacle)
    settled = levels[1:]  # The first may have been metered before the storage moved.
    return _Level(median(x.storage_kw for x in settled), median(x.rest_kw for x in settled))


def _judge(
    device: Device, power_kw: float, measured_kw: float, steps_kw: tuple[float, float]
) -> Verdict:
    """Both edges of the pulse must show on the meter: other load rarely fakes the two."""
    step_kw = sum(steps_kw) / 2
    verb = "charge" if power_kw > 0 else "discharge"
    seen = (
        f"Told to {verb} at {abs(power_kw):,.0f} kW, the storage read {measured_kw:+,.1f} kW "
        f"and the meter moved by {step_kw:+,.1f} kW."
    )
    slack_kw = TOLERANCE * abs(measured_kw)
    if any(abs(abs(step_kw) - abs(measured_kw)) + abs(x - step_kw) > slack_kw for x in steps_kw):
        return Verdict(
            False,
            f"{seen} These do not match. The other load may have moved: try again with more "
            "power. Or the meter does not see the storage, or its transformer ratio is wrong.",
        )
    wrong_setpoint, wrong_power = step_kw * power_kw < 0, step_kw * measured_kw < 0
    if not wrong_setpoint and not wrong_power:
        return Verdict(True, f"{seen} The signs agree.")
    wrong = " and ".join(["setpoint"] * wrong_setpoint + ["measured power"] * wrong_power)
    corrected = device.but(
        invert_setpoint=device.invert_setpoint != wrong_setpoint,
        invert_power=device.invert_power != wrong_power,
    )
    return Verdict(False, f"{seen} The sign of its {wrong} is reversed.", corrected)
