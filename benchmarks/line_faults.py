"""Wrong values and false confirmations on a faulty RTU line, for our client and for pymodbus.

All reads have one shape and all writes one address, so that any stray reply looks right.
"""

import argparse
import logging
from collections import Counter
from contextlib import closing
from random import Random

from pymodbus.client import ModbusSerialClient
from pymodbus.exceptions import ModbusException

from hardware.emulator.faults import Fault, FaultInjector
from hardware.emulator.responder import Responder
from hardware.emulator.server import Server
from hardware.modbus.profiles.layout import Placed
from hardware.modbus.profiles.loading import load_profile
from hardware.modbus.profiles.profile import Write
from hardware.modbus.profiles.spec import DeviceSpec
from hardware.modbus.runtime.driver import Driver
from hardware.modbus.wire.client import client_for
from hardware.modbus.wire.errors import DeviceError
from hardware.modbus.wire.frames import READ_HOLDING, WRITE_MANY, WRITE_ONE
from pebgui.domain.wiring import Device, Line, Role, Transport

KINDS = (Fault.SILENCE, Fault.BAD_CRC, Fault.LATE, Fault.SPLIT, Fault.ECHO, Fault.FOREIGN)
ALL_KINDS = tuple(kind for kind in Fault if kind not in (Fault.MUTE, Fault.FAILED))
"""A serial line has no connection to go mute, and a failure is refused like `busy`."""
UNITS = (1, 2, 3)
SETPOINT = 100
TIMEOUT_S = 0.05


class Memory:
    """A device whose registers all differ."""

    def __init__(self, unit):
        self.words = [unit * 1000 + address for address in range(200)]

    def awake(self):
        return True

    def read(self, table, address, count):
        return tuple(self.words[address : address + count])

    def write(self, address, words):
        self.words[address : address + len(words)] = words
        return True


class Ours:
    def __init__(self, port):
        self._client = client_for(Line(name="line", port=port, baud=115200, timeout_s=TIMEOUT_S))
        self.close = self._client.close

    def read(self, unit, address):
        try:
            return self._client.read(unit, READ_HOLDING, address, 1)[0]
        except DeviceError:
            return None

    def write(self, unit, function, word):
        """Whether it is acknowledged, and whether the driver then takes it as confirmed."""
        device = Device(role=Role.STORAGE, profile="pebgui-storage", line="line", unit=unit)
        driver = Driver(DeviceSpec(device, load_profile(device.profile)), self._client)
        rule = Write(address=SETPOINT, function=function, value="command")
        placed, acknowledged = Placed("setpoint", rule, SETPOINT), False
        try:
            driver.write(placed, (word,))
            acknowledged = True
            driver.confirm(placed, (word,))
        except DeviceError:
            return acknowledged, False
        return True, True


class Pymodbus:
    def __init__(self, port):
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
        self._client = ModbusSerialClient(port, baudrate=115200, timeout=TIMEOUT_S, retries=0)
        self.close = self._client.close

    def read(self, unit, address):
        reply = self._ask(self._client.read_holding_registers, address, device_id=unit)
        return reply.registers[0] if reply and reply.registers else None

    def write(self, unit, function, word):
        """It reads nothing back, so an acknowledgement is its confirmation."""
        if function == WRITE_ONE:
            reply = self._ask(self._client.write_register, SETPOINT, word, device_id=unit)
        else:
            reply = self._ask(self._client.write_registers, SETPOINT, [word], device_id=unit)
        return bool(reply), bool(reply)

    def _ask(self, call, *arguments, **options):
        try:
            reply = call(*arguments, **options)
        except ModbusException:
            return None
        return None if reply.isError() else reply


def run(master_type, transactions, share, kinds=KINDS, seed=0):
    random, faults, tally = Random(seed), FaultInjector(seed), Counter()
    faults.split_s = 0.4 * TIMEOUT_S
    for kind in kinds:
        faults.add(kind, share / len(kinds))
    devices = {unit: Memory(unit) for unit in UNITS}
    responder = Responder({unit: [device] for unit, device in devices.items()}, faults)
    with closing(Server(responder, Transport.SERIAL)) as server:
        server.start()
        with closing(master_type(server.port)) as master:
            for number in range(transactions):
                faults.late_s = random.uniform(1, 6) * TIMEOUT_S
                unit = UNITS[number // 20 % len(UNITS)]
                tally[_transact(master, unit, devices[unit], random, 5000 + number % 60000)] += 1
    tally["faults"] = faults.struck.total()
    return tally


def _transact(master, unit, device, random, word):
    if random.random() < 0.7:
        address = random.randrange(SETPOINT)
        value = master.read(unit, address)
        return "failed" if value is None else "right" if value == device.words[address] else "wrong"
    function = random.choice((WRITE_ONE, WRITE_MANY))
    acknowledged, confirmed = master.write(unit, function, word)
    if acknowledged and device.words[SETPOINT] != word:
        return "falsely confirmed" if confirmed else "caught by read-back"
    return "right" if confirmed else "failed"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--transactions", type=int, default=10_000)
    parser.add_argument("--share", type=float, default=0.05, help="of requests that meet a fault")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--all-kinds", action="store_true", help="also dropped writes and the like")
    options = parser.parse_args()
    kinds = ALL_KINDS if options.all_kinds else KINDS
    keys = ("faults", "right", "failed", "wrong", "caught by read-back", "falsely confirmed")
    print("| client | " + " | ".join(keys) + " |\n" + "|---" * (len(keys) + 1) + "|")
    tallies = {}
    for name, master_type in (("pebgui", Ours), ("pymodbus", Pymodbus)):
        tally = tallies[name] = run(
            master_type, options.transactions, options.share, kinds, options.seed
        )
        print(f"| {name} | " + " | ".join(f"{tally[key]:,}" for key in keys) + " |", flush=True)
    raise SystemExit(bool(tallies["pebgui"]["wrong"] or tallies["pebgui"]["falsely confirmed"]))


if __name__ == "__main__":
    main()
