"""A central system for tests, with emulated chargers or with frames written out by hand."""

import asyncio
import base64
import json
import threading
import time
from contextlib import ExitStack, closing, suppress
from itertools import count

import tomli_w
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from hardware.catalogue import own_folder
from hardware.commissioning import SiteCommissioning
from hardware.emulator.ocpp import ChargerYard
from hardware.emulator.ocpp.yard import free_port
from hardware.mock import MockDepot
from hardware.ocpp.charger import Charger
from hardware.ocpp.fields import Fields, timestamp
from hardware.ocpp.profile import ChargerProfile
from hardware.ocpp.spec import OutletSpec
from hardware.ocpp.transactions import TransactionFile, TransactionIds
from pebgui.app.protocols import site_devices
from pebgui.domain.clock import SystemClock
from pebgui.domain.depot import Pile
from pebgui.domain.devices import Commands
from pebgui.domain.home import home
from pebgui.domain.wiring import Device, Line, Wiring
from tests.hardware.rig import NIGHT, RunningClock, until

PASSWORD = "correct-horse-battery"
QUICK = {"sample_s": 1, "increase_wait_s": 0, "ramp_s": 1, "finished_after_s": 0}


def write_profile(name="quick", **keys):
    own_folder().mkdir(exist_ok=True)
    profile = {"protocol": "ocpp", "title": name} | QUICK | keys
    (own_folder() / f"{name}.toml").write_text(tomli_w.dumps(profile))
    return name


def small_depot(demo, piles):
    """Piles of 100 kW with a fallback of 30 kW, and buses that are known by their MACs."""
    buses = [x.but(vehicle_ids=(mac(n),)) for n, x in enumerate(demo.buses, 1)]
    return demo.but(
        piles=[Pile(number=n, power_kw=100) for n in range(1, piles + 1)],
        buses=buses,
        site=demo.site.but(safe_power_kw=30 * piles),
    )


def mac(number):
    return f"007DFA{number:06X}"


def ago(seconds):
    return timestamp(time.time() - seconds)


def meter(watts=None, age_s=0, **more):
    """A `meterValue` list, as OCPP 1.6 words it."""
    values = {"Power.Active.Import": watts, "SoC": more.get("soc"), "": more.get("wh")}
    sampled = [
        {"value": str(value)} | ({"measurand": name} if name else {})
        for name, value in values.items()
        if value is not None
    ]
    return [{"timestamp": ago(age_s), "sampledValue": sampled}]


class Central(ExitStack):
    """pebgui's side. Control stays alive while a test waits, unless `commands` is None."""

    def __init__(self):
        super().__init__()
        self.devices = self.commands = None
        self.clock = RunningClock(NIGHT)

    def start(self, depot):
        """Or restart."""
        self.stop()
        self.depot, self.devices = depot, site_devices(depot, self.clock)
        self.commissioning = SiteCommissioning(self.devices)
        self.callback(self.devices.close)
        self.devices.start()

    def stop(self):
        if self.devices:
            self.devices.close()
        self.devices = None

    def configure(self, **wiring):
        self.depot = self.depot.but(wiring=self.depot.wiring.but(**wiring))
        self.devices.configure(self.depot).result()

    def until(self, condition):
        def control():
            time.sleep(0.03)
            self.meanwhile()
            if self.devices and self.commands:
                self.devices.send(self.commands)

        return until(condition, control)

    def meanwhile(self):
        pass

    def pile(self, number=1):
        return self.devices.read().piles.get(number)

    def reads(self, number=1, **fields):
        """Wait for a reading with these fields."""

        def found():
            reading = self.pile(number)
            return reading and all(getattr(reading, k) == v for k, v in fields.items()) and reading

        return self.until(found)

    def device(self, number=1):
        return next(x for x in self.depot.wiring.devices if x.pile == number)

    def status(self, number=1):
        return next(x for x in self.commissioning.status() if x.device.pile == number)

    def explains(self, number, words):
        def found():
            status = self.status(number)
            return words in " ".join((status.summary, *status.causes)) and status

        return self.until(found)


class Yard(Central):
    """Emulated chargers, with a bus on every pile. `faults` and `profiles` are by charger."""

    def __init__(self, demo):
        super().__init__()
        self.demo = demo

    def open(self, chargers=2, outlets=1, faults=(), profiles=(), observe_only=False, **options):
        depot = small_depot(self.demo, chargers * outlets)
        self.mock = MockDepot(depot, self.clock.now())
        for pile, bus in zip(
            self.mock.piles.values(), self.mock.fleet.buses.values(), strict=False
        ):
            bus.soc, pile.bus = 0.4, bus
        self.meanwhile()
        self.chargers = ChargerYard(depot, self.mock, outlets=outlets, redial_s=0.1, **options)
        self.links = self.chargers.links
        for link, fault in zip(self.links, faults, strict=False):
            if fault:
                link.charger.add_fault(fault)
        names = {
            link.charger.name: write_profile(f"make-{n}", **(profiles[n] if profiles else {}))
            for n, link in enumerate(self.links)
        }
        devices = [x.but(profile=names[x.charger]) for x in self.chargers.wiring.devices]
        self.start(
            depot.but(wiring=self.chargers.wiring.but(devices=devices, observe_only=observe_only))
        )
        self.enter_context(self.chargers)
        return self

    def meanwhile(self):
        for pile in self.mock.piles.values():  # Or its driver would take an idle bus away.
            pile.idle_since = self.clock.now()
        self.mock.advance(self.clock.now())

    def draws(self, wanted):
        """Wait until the buses truly draw these kilowatts, by pile."""
        self.until(
            lambda: all(abs(self.mock.piles[n].power_kw - kw) < 0.2 for n, kw in wanted.items())
        )

    def command(self, pile_kw, **more):
        self.commands = Commands(pile_kw, **more)
        self.draws({n: kw or 2 / 0.95 for n, kw in pile_kw.items()})

    def sent(self, charger, action=None):
        calls = list(self.links[charger - 1].calls)
        return [payload if action else name for name, payload in calls if action in (None, name)]

    @property
    def violations(self):
        return [text for link in self.links for text in link.violations]


class Bench(Central):
    """A line with one outlet each on chargers A and B, for peers that a test scripts."""

    def open(self, demo, observe_only=False, line=None, device=None, **profile):
        self.port = free_port()
        listens = Line(name="Yard", transport="ocpp", port=f"127.0.0.1:{self.port}", **(line or {}))
        shared = {"role": "pile", "profile": write_profile(**profile), "line": "Yard"}
        shared |= {"password": PASSWORD} | (device or {})
        devices = [Device(**shared, pile=n, charger=name) for n, name in enumerate("AB", 1)]
        wiring = Wiring(observe_only=observe_only, lines=[listens], devices=devices)
        self.start(small_depot(demo, 2).but(wiring=wiring))
        return self

    def dial(self, name="A", password=PASSWORD, versions=("ocpp1.6",), user=None, **options):
        secret = password if isinstance(password, bytes | None) else password.encode()
        login = base64.b64encode(f"{user or name}:".encode() + (secret or b"")).decode()
        return self.enter_context(
            connect(
                f"{'wss' if 'ssl' in options else 'ws'}://127.0.0.1:{self.port}/ocpp/{name}",
                subprotocols=versions or None,
                additional_headers={} if secret is None else {"Authorization": f"Basic {login}"},
                proxy=None,
                close_timeout=0.1,
                **options,
            )
        )

    def peer(self, *arguments, error=None, **options):
        return self.enter_context(closing(Peer(self.dial(*arguments, **options), error)))


class Peer:
    """It accepts every call and does nothing about it, unless it is `mute` or has an `error`."""

    def __init__(self, socket, error):
        self.socket, self.mute, self.error = socket, False, error
        self.calls, self._answers, self._ids = [], {}, count()
        self._thread = threading.Thread(target=self._listen)
        self._thread.start()

    def _listen(self):
        with suppress(ConnectionClosed):
            for text in self.socket:
                frame = json.loads(text)
                if frame[0] != 2:
                    self._answers[frame[1]] = frame
                    continue
                self.calls.append(frame[2:])
                if self.error:
                    self.socket.send(json.dumps([4, frame[1], *self.error]))
                elif not self.mute:
                    self.socket.send(json.dumps([3, frame[1], {"status": "Accepted"}]))

    def call(self, action, **payload):
        name = str(next(self._ids))
        self.socket.send(json.dumps([2, name, action, payload]))
        return until(lambda: self._answers.get(name))[2]

    def charge(self, watts=50_000):
        start = {"connectorId": 1, "idTag": f"VID:{mac(1)}", "meterStart": 0, "timestamp": ago(0)}
        transaction = self.call("StartTransaction", **start)["transactionId"]
        self.call("StatusNotification", connectorId=1, status="Charging", errorCode="NoError")
        self.call("MeterValues", connectorId=1, transactionId=transaction, meterValue=meter(watts))
        return transaction

    def profiles(self, purpose="TxProfile"):
        sent = (
            x["csChargingProfiles"] for action, x in self.calls if action == "SetChargingProfile"
        )
        return [profile for profile in sent if profile["chargingProfilePurpose"] == purpose]

    @property
    def closed(self):
        return not self._thread.is_alive()

    def close(self):
        self.socket.close()
        self._thread.join()


class Script:
    """One charger's messages, applied with no socket and no waiting."""

    def __init__(self, dialect, **profile):
        make = ChargerProfile(title="Test", **{"efficiency": 1} | profile)
        outlet = {"role": "pile", "profile": "test", "line": "Yard", "charger": "A"}
        self._specs = [OutletSpec(Device(**outlet, pile=n, connector=n), make, 100) for n in (1, 2)]
        self._dialect = dialect
        self.restart()

    def restart(self):
        file = TransactionFile(home() / "ocpp", "A", TransactionIds())
        self.charger = Charger(self._specs, file, SystemClock())
        self.dialect = self._dialect(self.charger)

    def call(self, action, **payload):
        return asyncio.run(self.dialect.handle(action, Fields(payload)))

    def read(self, connector=1, later_s=0):
        return self.charger.reading(connector, NIGHT, time.monotonic() + later_s, controlled=True)
