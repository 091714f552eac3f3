"""The public routes, over real sockets on loopback."""

import socket
import ssl
import stat
import sys
from datetime import timedelta
from urllib.parse import urlsplit

import httpx
import pytest

from pebgui.domain.clock import HOUR
from pebgui.domain.errors import InputError
from pebgui.service import gate, listener
from tests.app.conftest import eventually
from tests.service.certificates import self_signed
from tests.service.conftest import uses_apprise

STATUS, OPENAPI, BOARD = "/api/v1/status", "/api/v1/openapi.json", "/board"
TELEMETRY = "/api/v1/buses/B1/telemetry"


def connect(served):
    address = urlsplit(served.host.status.url)
    return served.enter_context(socket.create_connection((address.hostname, address.port), 30))


def is_dropped(client):
    try:
        return client.recv(100) == b""
    except ConnectionResetError:
        return True


def test_the_status_is_what_the_openapi_document_says(served):
    client = served.client()
    status, document = client.get(STATUS).json(), client.get(OPENAPI).json()
    assert set(document["paths"]) == {STATUS, BOARD, "/api/v1/buses/{id}/telemetry"}
    assert set(status) == set(document["components"]["schemas"]["ApiStatus"]["required"])
    assert document["paths"][STATUS]["get"]["security"] == [{"HTTPBearer": []}]
    assert (status["buses"][0]["id"], status["buses"][0]["place"]) == ("B1", "away")
    assert (status["source"], len(status["piles"])) == ("simulation", 2)


def test_the_plan_follows_telemetry(served):
    def stay():
        schedule = served.station.scene().schedule
        bus = schedule and next(bus for bus in schedule.case.buses if bus.id == "B1")
        return bus and schedule.case.time_of(bus.stays[0].arrive)

    late = eventually(stay) + 2 * HOUR
    report = {"in_depot": False, "expected_arrival": late.isoformat()}
    answer = served.client().post(TELEMETRY, json=report)
    assert (answer.status_code, answer.json()["id"]) == (200, "B1")
    eventually(lambda: abs(stay() - late) <= timedelta(minutes=10), seconds=20)


def test_a_bad_report_is_refused_with_its_cause(served):
    client, headers = served.client(), {"Content-Type": "application/json"}
    for body, cause in [
        ('{"soc": 55}', "soc: Input should be less than or equal to 1"),
        ('{"soc": NaN}', "soc: "),
        ('{"soc": true}', "soc: "),
        ('{"in_depot": "maybe"}', "in_depot: "),
        ('{"soc": 0.5, "at": "2026-03-02T08:00"}', "at: Input should have timezone info"),
        ('{"expected_arrival": "0001-01-01T00:00+09:00"}', "expected_arrival: "),
        ('{"socc": 0.5}', "socc: Extra inputs"),
        ("{}", "at least one"),
        ("soc=0.5", "a JSON object"),
    ]:
        answer = client.post(TELEMETRY, content=body, headers=headers)
        assert (answer.status_code, cause in answer.json()["detail"]) == (422, True), answer.text


def test_an_unknown_bus_and_a_large_request_are_refused(served):
    client = served.client()
    unknown = client.post("/api/v1/buses/a%2Fb/telemetry", json={"soc": 0.5})
    assert (unknown.status_code, unknown.json()["detail"]) == (404, "There is no bus a/b.")
    large = client.post(TELEMETRY, content=b" " * 5000)
    assert (large.status_code, "4,096 bytes" in large.text) == (413, True)
    assert client.post(TELEMETRY, content=iter([b" " * 3000] * 2)).status_code == 413


def test_every_route_needs_a_token_and_the_boards_opens_only_the_board(served):
    nobody, api, board = served.client(None), served.client(), served.client("board")
    for path in STATUS, OPENAPI, BOARD, "/", "/docs":
        assert nobody.get(path).status_code == 401
        assert nobody.get(path, headers={"Authorization": b"Bearer \xe9"}).status_code == 401
        assert board.get(path).status_code == (200 if path == BOARD else 403)
    assert board.post(TELEMETRY, json={"soc": 0.5}).status_code == 403
    assert nobody.get(served.host.status.board_url).status_code == 200
    assert api.get(BOARD).status_code == 200
    in_address = {"token": served.host.status.token_file.read_text()}
    assert nobody.get(STATUS, params=in_address).status_code == 401


def test_the_windows_routes_are_not_public_and_take_no_other_token(served):
    api, access = served.client(), served.host._folder.access()
    assert api.post("/w/state").status_code == 404
    assert api.post(f"http://127.0.0.1:{access.port}/w/state").status_code == 401


def test_a_web_page_cannot_act(served):
    page = {"Origin": "http://page.example"}
    asked = served.client(None).options(TELEMETRY, headers=page)
    assert (asked.status_code, "access-control-allow-origin" in asked.headers) == (401, False)
    assert served.client().post(TELEMETRY, json={"soc": 0.5}, headers=page).status_code == 403


def test_a_token_that_asks_too_often_is_refused_and_others_are_not(served, monkeypatch):
    monkeypatch.setattr(gate, "BURST_S", 3)
    served.host._keys[1].per_second = 1
    board = served.client("board")
    refused = eventually(lambda: (answer := board.get(BOARD)).is_error and answer)
    assert (refused.status_code, refused.headers["Retry-After"]) == (429, "1")
    assert served.client().get(STATUS).status_code == 200


def test_stuck_clients_are_dropped_and_hold_up_nobody(served, monkeypatch):
    monkeypatch.setattr(listener, "STUCK_S", 1.0)
    token = served.host.status.token_file.read_text()
    head = f"POST {TELEMETRY} HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {token}\r\n"
    stuck = [connect(served) for _ in range(3)]
    stuck[1].sendall(head.encode())
    stuck[2].sendall(f"{head}Content-Length: 100\r\n\r\n{{".encode())
    assert served.client().get(STATUS).status_code == 200
    assert all(map(is_dropped, stuck))
    assert served.host.status.errors == ()


def test_connections_beyond_the_limit_are_closed(served, monkeypatch):
    monkeypatch.setattr(listener, "MOST_SOCKETS", 3)
    held = [connect(served) for _ in range(3)]
    assert is_dropped(connect(served))
    for client in held:
        client.close()

    def answers():
        try:
            return served.client().get(STATUS).is_success
        except httpx.TransportError:
            return False

    eventually(answers)


def test_the_address_and_the_tokens_outlast_a_restart_until_they_are_renewed(served):
    client, url = served.client(), served.host.status.url
    assert url.startswith("http://127.0.0.1:")
    served.stop()
    served.start()
    assert (served.host.status.url, client.get(STATUS).status_code) == (url, 200)
    link = served.host.status.board_url
    served.host.renew_tokens()
    assert client.get(STATUS).status_code == served.client(None).get(link).status_code == 401
    assert served.client().get(STATUS).status_code == 200


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no file modes")
@uses_apprise
def test_secrets_are_in_private_files_and_not_in_the_depots(served, hook, tmp_path):
    served.change(recipients=[f"json://user:hunter2@{hook.address}/"])
    folder = served.host.status.token_file.parent
    assert {stat.S_IMODE(file.stat().st_mode) for file in folder.iterdir()} == {0o600}
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700
    served.station.backup(tmp_path / "backup.sqlite")
    assert b"hunter2" not in (tmp_path / "backup.sqlite").read_bytes()
    assert "hunter2" not in f"{served.host.settings()!r} {served.host.status!r}"


def test_tls_is_served_and_a_change_that_cannot_work_keeps_the_old_address(served):
    certificate, key = self_signed()
    with pytest.raises(InputError, match="its own key"):
        served.change(tls_pem=certificate)
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="listen"):
        served.change(listen=f"127.0.0.1:{taken.getsockname()[1]}")
    assert served.client().get(STATUS).status_code == 200
    served.change(tls_pem=certificate + key)
    trusting = served.client(verify=ssl.create_default_context(cadata=certificate))
    assert trusting.get(STATUS).url.scheme == "https"


def test_a_taken_port_or_damaged_settings_are_shown_and_end_no_control(served):
    port, settings = urlsplit(served.host.status.url).port, served.host._folder.settings_file
    served.stop()
    with socket.create_server(("127.0.0.1", port)):
        served.start()
        assert "cannot listen" in served.attach().service.status.problems[0]
    eventually(lambda: not served.host.status.problems)
    served.stop()
    settings.write_text("listen = ")
    assert "settings.toml" in served.start().host.status.problems[0]
    assert settings.read_text() == "listen = "


def test_after_a_crash_on_a_full_disk_windows_still_attach(served):
    file = served.host._folder.access_file
    left_by_a_crash = file.read_bytes()
    served.stop()
    file.write_bytes(left_by_a_crash)
    file.with_suffix(".part").mkdir()  # So that it cannot be written.
    assert served.start().attach().scene()
    assert file.read_bytes() == left_by_a_crash


def test_a_file_that_cannot_be_removed_does_not_spoil_the_end(served):
    file = served.host._folder.access_file
    file.unlink()
    file.mkdir()
    client = served.client()
    assert client.get(STATUS).status_code == 200
    served.stop()
    with pytest.raises(httpx.TransportError):
        client.get(STATUS)


def test_a_change_over_someone_elses_is_refused(served):
    service = served.attach().service
    base = service.settings()
    served.change(notify_after_min=1)
    with pytest.raises(InputError, match="Someone else"):
        service.change(base.but(notify_after_min=2), base)
