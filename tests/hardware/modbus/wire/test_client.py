"""Faults that make general Modbus clients give wrong answers."""

import asyncio
import socket
import threading
import time
from contextlib import suppress
from functools import partial

import pytest
import serial
from hypothesis import given
from hypothesis import strategies as st
from pymodbus import FramerType
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from benchmarks import line_faults
from hardware.emulator import Fault
from hardware.modbus.wire import frames
from hardware.modbus.wire.client import gap_s, wire_s
from hardware.modbus.wire.errors import DeviceError, ErrorKind, LineError
from hardware.modbus.wire.frames import ModbusRequest
from pebgui.domain.wiring import Line, Transport
from tests.hardware.rig import RTU, Table, needs_pty, until

TIMEOUT_S = 0.1


def table(first=0x1000):
    holding = {at: f"{first + at:X}" for at in range(40)}
    return Table(holding, {at: f"{first + 0x800 + at:X}" for at in range(40)})


def line_of(rig, transport=RTU, **settings):
    rig.table = table()
    units = {1: rig.table, 2: table(0x2000)}
    return rig.client(rig.line(units, transport, timeout_s=TIMEOUT_S, **settings))


def first_answer(call):
    """Errors are allowed, since the machine may be slow. A wrong answer is not."""

    def attempt():
        try:
            return [call()]
        except DeviceError:
            return None

    return until(attempt)[0]


def kind_of(call):
    with pytest.raises(DeviceError) as raised:
        call()
    return raised.value.kind


def fails_with(kind, call):
    """On a slow machine any fault may first look like silence."""
    return until(lambda: kind_of(call) is kind)


def make_late(rig, client, call, then_timeout_s=5):
    """The reply comes after the client has given up and drained, while it waits for the next."""
    rig.faults.late_s = 2.5 * TIMEOUT_S
    rig.faults.add(Fault.LATE, times=1)
    with suppress(DeviceError):
        call()
    assert until(lambda: rig.faults.struck[Fault.LATE]) == 1
    client.line = client.line.but(timeout_s=then_timeout_s)


def test_a_request_is_framed_with_the_crc_low_byte_first():
    assert frames.rtu(1, ModbusRequest(1, 3, 0, 10).pdu).hex(" ") == "01 03 00 00 00 0a c5 cd"


def test_broadcast_is_refused_and_unit_0_works_on_tcp(rig):
    with pytest.raises(ValueError, match="broadcast"):
        line_of(rig).write(0, 6, 0, (1,))
    assert rig.client(rig.line({0: table()}, Transport.TCP)).read(0, 3, 0, 1) == (0x1000,)


@pytest.mark.parametrize(("baud", "count", "ms"), [(9600, 2, 27.5), (19200, 36, 52.7)])
def test_wire_time(baud, count, ms):
    line = Line(name="a", port="COM1", baud=baud)
    seconds = wire_s(line, ModbusRequest(1, 3, 0, count)) + 2 * gap_s(line)
    assert 1000 * seconds == pytest.approx(ms, abs=0.1)


def test_the_frame_gap_is_the_longest_that_anyone_asks_for():
    line = Line(name="a", port="COM1", baud=115200)
    assert gap_s(line) == 0.00175
    assert gap_s(line.but(frame_gap_ms=25)) == 0.025
    assert gap_s(line.but(frame_gap_ms=25), device_gap_ms=60) == 0.06


def test_a_device_that_is_deaf_just_after_a_reply_works_with_a_frame_gap(rig, monkeypatch):
    monkeypatch.setattr(time, "monotonic", lambda: time.perf_counter() // 0.016 * 0.016)  # Windows
    device, answered = table(), [0.0]

    def awake():
        rested, answered[0] = time.perf_counter() - answered[0] >= 0.025, time.perf_counter()
        return rested

    device.awake = awake
    client = rig.client(rig.line({1: device}, frame_gap_ms=25))
    assert [client.read(1, 3, address, 1)[0] for address in range(4)] == [*range(0x1000, 0x1004)]


@given(st.binary(max_size=20), st.lists(st.integers(0, 0xFFFF), min_size=1, max_size=8))
def test_a_reply_is_found_behind_any_noise(noise, values):
    pdu = bytes([3, 2 * len(values)]) + frames.pack(tuple(values))
    assert (7, pdu) in list(frames.rtu_replies(noise + frames.rtu(7, pdu)))


@pytest.mark.parametrize("transport", [RTU, Transport.TCP])
@pytest.mark.parametrize(
    ("unit", "function", "count", "expected"),
    [
        pytest.param(1, 3, 2, (0x100A, 0x100B), id="same shape"),
        pytest.param(1, 3, 4, (0x100A, 0x100B, 0x100C, 0x100D), id="another count"),
        pytest.param(1, 4, 2, (0x180A, 0x180B), id="another function"),
        pytest.param(2, 3, 2, (0x200A, 0x200B), id="another unit"),
    ],
)
def test_a_late_reply_never_answers_the_next_read(rig, transport, unit, function, count, expected):
    client = line_of(rig, transport)
    make_late(rig, client, lambda: client.read(1, 3, 0, 2))
    assert first_answer(lambda: client.read(unit, function, 10, count)) == expected


def test_one_late_reply_does_not_shift_the_reads_that_follow(rig):
    client = line_of(rig)
    make_late(rig, client, lambda: client.read(1, 3, 0, 2))
    for address in (4, 8, 12, 16):
        found = first_answer(partial(client.read, 1, 3, address, 2))
        assert found == (0x1000 + address, 0x1001 + address)


def test_a_late_reply_that_has_come_meanwhile_is_drained(rig):
    client = line_of(rig)
    make_late(rig, client, lambda: client.read(1, 3, 0, 2))
    until(lambda: not rig.server._outbox)
    assert first_answer(lambda: client.read(1, 3, 10, 2)) == (0x100A, 0x100B)


@pytest.mark.parametrize("late", ["read", "write"])
def test_a_late_reply_does_not_acknowledge_a_lost_write(rig, late):
    client = line_of(rig)
    calls = {"read": lambda: client.read(1, 3, 0, 2), "write": lambda: client.write(1, 16, 5, (1,))}
    make_late(rig, client, calls[late], then_timeout_s=3 * TIMEOUT_S)
    rig.faults.add(Fault.SILENCE, function=16)
    kind_of(lambda: client.write(1, 16, 5, (77,)))
    assert rig.table.tables["holding"][5] != 77


@pytest.mark.parametrize("function", [6, 16])
def test_a_write_acknowledged_with_another_value_fails(rig, function):
    client = line_of(rig)
    rig.faults.add(Fault.WRONG_ACK)
    assert fails_with(ErrorKind.MISMATCH, lambda: client.write(1, function, 5, (77,)))


def test_an_undeclared_echo_is_noticed_and_does_not_pass_for_a_dead_devices_reply(rig):
    client = line_of(rig)
    rig.faults.add(Fault.ECHO)
    assert first_answer(lambda: client.read(1, 3, 0, 2)) == (0x1000, 0x1001)
    assert client.oddities[ErrorKind.ECHO] >= 1
    assert fails_with(ErrorKind.SILENCE, lambda: client.write(9, 6, 5, (77,)))


def test_a_declared_echo_is_stripped_and_a_dead_device_times_out(rig):
    client = line_of(rig, echo=True)
    rig.faults.add(Fault.ECHO)
    assert fails_with(ErrorKind.SILENCE, lambda: client.write(9, 6, 5, (77,)))
    for function in (6, 16):
        first_answer(partial(client.write, 1, function, 5, (function,)))
        assert first_answer(lambda: client.read(1, 3, 5, 1)) == (function,)
    assert not client.oddities[ErrorKind.ECHO]


def test_a_declared_echo_that_never_comes_is_noticed(rig):
    client = line_of(rig, echo=True)
    assert first_answer(lambda: client.read(1, 3, 0, 1)) == (0x1000,)
    assert client.oddities[ErrorKind.NO_ECHO] >= 1
    assert kind_of(lambda: client.write(1, 6, 5, (77,))) is ErrorKind.SILENCE


@pytest.mark.parametrize(
    ("fault", "transport"), [(Fault.SPLIT, RTU), (Fault.SPLIT, Transport.TCP), (Fault.NOISE, RTU)]
)
def test_a_split_reply_or_a_stray_byte_does_no_harm(rig, fault, transport):
    client = rig.client(rig.line({1: table()}, transport))
    rig.faults.add(fault)
    assert client.read(1, 3, 0, 3) == (0x1000, 0x1001, 0x1002)


@pytest.mark.parametrize(
    ("fault", "transport", "kind"),
    [
        (Fault.BAD_CRC, RTU, ErrorKind.GARBLED),
        (Fault.BAD_CRC, Transport.TCP, ErrorKind.GARBLED),
        (Fault.SILENCE, RTU, ErrorKind.SILENCE),
        (Fault.FOREIGN, RTU, ErrorKind.FOREIGN),
        (Fault.FOREIGN, Transport.TCP, ErrorKind.SILENCE),
        (Fault.BUSY, RTU, ErrorKind.BUSY),
    ],
)
def test_each_failure_has_its_name_and_the_line_recovers(rig, fault, transport, kind):
    client = line_of(rig, transport)
    rig.faults.add(fault)
    assert fails_with(kind, lambda: client.read(1, 3, 0, 2))
    rig.faults.clear()
    assert first_answer(lambda: client.read(1, 3, 10, 2)) == (0x100A, 0x100B)


@pytest.mark.parametrize("transport", [RTU, Transport.TCP])
def test_a_port_that_vanishes_is_the_lines_failure(rig, transport):
    client = rig.client(rig.line({1: table()}, transport))
    assert client.read(1, 3, 0, 1) == (0x1000,)
    rig.server.close()
    with pytest.raises(LineError, match=rig.server.port):
        client.read(1, 3, 0, 1)


@needs_pty
def test_a_port_has_one_master(rig):
    line = rig.line({1: table()})
    rig.client(line).read(1, 3, 0, 1)
    with pytest.raises(LineError, match="another program has the port open"):
        rig.client(line).read(1, 3, 0, 1)


def test_a_missing_port_is_explained(rig, tmp_path):
    with pytest.raises(LineError, match="nowhere"):
        rig.client(Line(name="a", port=str(tmp_path / "nowhere"))).read(1, 3, 0, 1)


@pytest.mark.parametrize(
    ("said", "cure"),
    [
        ("could not open port 'COM3': FileNotFoundError(2, 'Fehlt.', None, 2)", "no such port"),
        ("could not open port 'COM3': PermissionError(13, 'Nein.', None, 5)", "another program"),
        ("WriteFile failed (PermissionError(13, 'Nein.', None, 5))", "the adapter has gone"),
        ("could not open port 'COM3': OSError(22, 'Too slow.', None, 121)", "Too slow"),
    ],
)
def test_pyserials_windows_errors_are_explained_in_any_language(rig, monkeypatch, said, cure):
    def fail(*arguments, **settings):
        raise serial.SerialException(said)

    monkeypatch.setattr(serial, "Serial", fail)
    with pytest.raises(LineError, match=f"COM3: .*{cure}"):
        rig.client(Line(name="a", port="COM3")).read(1, 3, 0, 1)


@needs_pty
def test_a_storm_of_faults_yields_no_wrong_value_and_no_false_confirmation():
    tally = line_faults.run(line_faults.Ours, transactions=100, share=0.15, kinds=tuple(Fault))
    assert tally["faults"] > 10
    assert tally["right"] > 20
    assert (tally["wrong"], tally["falsely confirmed"]) == (0, 0)


@pytest.mark.parametrize(
    ("transport", "framer"),
    [(Transport.TCP, FramerType.SOCKET), (Transport.RTU_OVER_TCP, FramerType.RTU)],
)
def test_it_agrees_with_a_pymodbus_server(rig, transport, framer):
    started, stop, ports = threading.Event(), threading.Event(), []

    async def serve():
        data = SimData(0, values=list(range(125)), datatype=DataType.REGISTERS)
        server = ModbusTcpServer(SimDevice(7, [data]), framer=framer, address=("127.0.0.1", 0))
        await server.serve_forever(background=True)
        listeners = server.transport.sockets
        ports.extend(x.getsockname()[1] for x in listeners if x.family == socket.AF_INET)
        started.set()
        await asyncio.to_thread(stop.wait)
        await server.shutdown()

    thread = threading.Thread(target=lambda: asyncio.run(serve()))
    thread.start()
    rig.callback(thread.join)
    rig.callback(stop.set)
    until(started.is_set)
    port = f"127.0.0.1:{ports[0]}"
    client = rig.client(Line(name="a", transport=transport, port=port, timeout_s=10))
    assert client.read(7, 3, 0, 125) == tuple(range(125))
    client.write(7, 6, 1, (0xBEEF,))
    client.write(7, 16, 2, (0x1234, 0x5678))
    assert client.read(7, 4, 0, 5) == (0, 0xBEEF, 0x1234, 0x5678, 4)
    with pytest.raises(DeviceError, match=r"no such register \(exception 2 at address 500\)"):
        client.read(7, 3, 500, 2)
