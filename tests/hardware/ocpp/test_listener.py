"""Who gets in, and what a peer may cost."""

import json
import logging
import socket
import ssl
from contextlib import suppress
from dataclasses import asdict

import pytest
from websockets.exceptions import ConnectionClosed, InvalidHandshake, InvalidStatus

from hardware.ocpp import connection, listener
from pebgui.domain.devices import Commands, Connector
from pebgui.domain.home import home
from pebgui.domain.ocpp import charger_url
from tests.hardware.ocpp.rig import PASSWORD
from tests.service.certificates import self_signed


@pytest.fixture(autouse=True)
def prompt_refusals(monkeypatch):
    monkeypatch.setattr(listener, "REFUSAL_S", 0)


@pytest.fixture
def certificate(tmp_path):
    (path := tmp_path / "depot.pem").write_text("".join(self_signed()))
    return path


def test_only_a_listed_id_with_its_password_gets_in(bench, demo):
    bench.open(demo)
    for login, status, reason in [
        ({"name": "C"}, 404, "not set up"),
        ({"password": None}, 401, "no password"),
        ({"password": "wrong"}, 401, "another password"),
        ({"user": "B"}, 401, "not its id"),
        ({"versions": ["ocpp1.5"]}, 400, "ocpp1.5"),
        ({"versions": []}, 400, "no subprotocol"),
    ]:
        with pytest.raises(InvalidStatus, match=str(status)):
            bench.dial(**login)
        assert reason in bench.commissioning.knocks()[-1].reason
    bench.explains(1, "no subprotocol")
    bench.explains(2, "those that knock: C")
    assert bench.dial(versions=["ocpp2.1", "ocpp2.0.1", "ocpp1.6"]).subprotocol == "ocpp2.0.1"
    bench.until(lambda: [knock.charger for knock in bench.commissioning.knocks()] == ["C"])


def test_a_knock_can_be_adopted_and_new_settings_drop_only_whom_they_lock_out(bench, demo):
    a, b = bench.open(demo).peer("A"), bench.peer("B")
    with pytest.raises(InvalidStatus):
        bench.dial("C", b"\xff\x00binary:key")
    (knock,) = bench.commissioning.knocks()
    adopted = bench.device(2).but(charger=knock.charger, password=knock.password)
    bench.configure(devices=[bench.device(1), adopted])
    bench.until(lambda: b.closed)
    assert "currentTime" in a.call("Heartbeat")
    assert "currentTime" in bench.peer("C", b"\xff\x00binary:key").call("Heartbeat")


def test_a_version_can_be_pinned_and_a_key_given_in_hexadecimal(bench, demo):
    bench.open(demo, device={"ocpp_version": "1.6", "password": "00FF10"})
    assert bench.dial("A", b"\x00\xff\x10", ["ocpp2.0.1", "ocpp1.6"]).subprotocol == "ocpp1.6"
    assert bench.peer("B", "00FF10", []).call("StopTransaction")["idTagInfo"]


def test_a_new_connection_replaces_the_old_one(bench, demo):
    old = bench.open(demo).peer()
    old.charge()
    new = bench.peer()
    bench.commands = Commands({1: 40})
    bench.until(lambda: old.closed and new.profiles())
    bench.reads(state=Connector.CHARGING, limit_kw=40)


def test_tls(bench, demo, certificate):
    bench.open(demo, line={"tls_certificate": str(certificate)})
    assert charger_url(bench.depot.wiring.lines[0]) == f"wss://127.0.0.1:{bench.port}/ocpp"
    with pytest.raises((InvalidHandshake, OSError)):
        bench.dial()
    bench.explains(1, "TLS failed with 127.0.0.1")
    trusting = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    trusting.load_verify_locations(certificate)
    bench.peer(ssl=trusting).charge()
    bench.reads(state=Connector.CHARGING)


def test_a_bad_certificate_keeps_the_port_shut(bench, demo, tmp_path):
    (path := tmp_path / "depot.pem").write_text("not a certificate")
    bench.open(demo, line={"tls_certificate": str(path)})
    (dead,) = bench.devices.read().dead_lines
    assert (dead.piles, "not a pair" in dead.cause) == ((1, 2), True)
    assert "TLS cannot start" in bench.commissioning.review(bench.depot)[0].text
    with pytest.raises(ConnectionRefusedError):
        bench.dial()


def test_a_certificate_that_is_found_only_from_this_folder_is_noted(
    bench, demo, certificate, monkeypatch
):
    monkeypatch.chdir(certificate.parent)
    bench.open(demo, line={"tls_certificate": certificate.name})
    assert any("full path" in x.text for x in bench.commissioning.review(bench.depot))


def test_a_port_that_is_taken_is_opened_once_it_is_free(bench, demo):
    bench.open(demo).stop()
    with socket.create_server(("127.0.0.1", bench.port)):
        bench.start(bench.depot)
        bench.explains(1, "Another program may have the port")
    bench.until(lambda: not bench.devices.read().dead_lines)
    assert bench.peer().call("Heartbeat")


def test_a_port_that_the_event_loop_has_closed_is_opened_again(bench, demo, monkeypatch):
    first = bench.open(demo).peer("A")
    assert first.call("Heartbeat")
    line = bench.devices.lines[0]
    loop, listening = line._loop, line._system.listener
    lost, stop = listening._server, loop._stop_serving
    # Windows' loop puts up with a socket that is closed already, and the others do not.
    monkeypatch.setattr(loop, "_stop_serving", lambda port: port.fileno() < 0 or stop(port))
    loop.call_soon_threadsafe(stop, lost.server._sockets[0])
    bench.until(lambda: listening._server not in (lost, None))
    assert bench.peer("B").call("Heartbeat")
    assert first.call("Heartbeat")
    bench.stop()
    bench.until(lambda: first.closed)


@pytest.mark.parametrize("secure", [False, True])
def test_idle_connections_make_way_for_a_charger(bench, demo, certificate, monkeypatch, secure):
    monkeypatch.setattr(listener, "SPARE_CONNECTIONS", 2)
    bench.open(demo, line={"tls_certificate": str(certificate)} if secure else None)
    trusting = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    trusting.load_verify_locations(certificate)
    options = {"ssl": trusting} if secure else {}
    first = bench.peer("A", **options)
    first.call("Heartbeat")
    place = "127.0.0.1", bench.port
    idle = [bench.enter_context(socket.create_connection(place, timeout=8)) for _ in range(6)]
    assert bench.peer("B", **options).call("Heartbeat")
    assert first.call("Heartbeat")
    for evicted in idle[:3]:
        with suppress(ConnectionResetError):
            assert evicted.recv(1) == b""


def test_too_long_a_message_or_a_flood_ends_only_that_connection(bench, demo):
    good, bad = bench.open(demo).peer("B"), bench.peer("A")
    with suppress(ConnectionClosed):
        bad.socket.send(" " * (listener.MOST_MESSAGE_BYTES + 1))
    bench.explains(1, "too long a message")
    flooding = bench.dial("A")
    with suppress(OSError):
        flooding.socket.sendall(b"\x8a\x80\0\0\0\0" * 2000)  # Empty pongs.
    bench.explains(1, "too many frames")
    assert good.call("Heartbeat")


def test_a_fast_charger_is_kept_waiting_and_a_mute_one_delays_no_other(bench, demo, monkeypatch):
    monkeypatch.setattr(connection, "MESSAGES_PER_S", 2)
    monkeypatch.setattr(connection, "BURST", 20)
    bad, good = bench.open(demo, answer_s=60).peer("A"), bench.peer("B")
    bad.mute = True
    bad.charge(), good.charge()
    for number in range(200):
        bad.socket.send(json.dumps([2, f"x{number}", "Heartbeat", {}]))
    bench.commands = Commands({1: 0, 2: 0})
    bench.reads(2, limit_kw=0)
    assert 20 <= bench.status(1).requests < 150
    assert len(bad.calls) == 1


def test_no_log_frame_status_or_file_holds_a_password(bench, demo, caplog):
    caplog.set_level(logging.DEBUG)
    logging.getLogger("websockets.client").addFilter(ours := lambda _: False)
    try:
        peer = bench.open(demo).peer()
        peer.charge()
        item = {"variable": {"name": "BasicAuthPassword"}, "value": PASSWORD}
        peer.call("DataTransfer", data=item)
        peer.socket.send(json.dumps([3, "x", {"key": "AuthorizationKey", "value": PASSWORD}]))
        peer.call("Heartbeat")
        with pytest.raises(InvalidStatus):
            bench.dial("C")
    finally:
        logging.getLogger("websockets.client").removeFilter(ours)
    commissioning = bench.commissioning
    frames = commissioning.frames(bench.device())
    assert "StartTransaction" in str(frames)
    shown = [caplog.text, frames, commissioning.status(), asdict(commissioning.knocks()[0])]
    shown += [bench.depot.model_dump_json(), *(x.read_text() for x in home().rglob("*.json"))]
    assert PASSWORD not in str(shown)
    assert "Basic " not in str(shown)
