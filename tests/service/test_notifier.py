"""Apprise sends to a webhook on loopback. `tick` is given the time, so nothing waits."""

import email.policy
import logging
from dataclasses import replace
from io import StringIO
from socketserver import StreamRequestHandler, TCPServer
from threading import Thread

import pytest

from pebgui.app.headless import HeadlessRun
from pebgui.domain.alarms import Alarm, Priority
from pebgui.domain.clock import MINUTE
from pebgui.domain.errors import InputError
from pebgui.domain.service import ServiceSettings
from pebgui.domain.simulation import Disturbance, DisturbanceKind, Scenario
from pebgui.service.notifier import Notifier
from tests.app.conftest import eventually
from tests.loop import at, small_depot
from tests.service.conftest import uses_apprise
from tests.ui.still import StillDesk

pytestmark = uses_apprise
NOW = at("03:00")


@pytest.fixture(scope="module")
def scene():
    return list(HeadlessRun(Scenario(small_depot(), NOW - MINUTE, NOW)).scenes())[-1]


@pytest.fixture
def desk(scene):
    return StillDesk(scene.depot, scene)


@pytest.fixture
def log(caplog):
    """All that would reach the log file at any level. `caplog` itself hears more than that."""
    caplog.set_level(logging.DEBUG)
    logging.getLogger().addHandler(handler := logging.StreamHandler(StringIO()))
    yield handler.stream
    logging.getLogger().removeHandler(handler)


def alarm(key, priority=Priority.HIGH, raised=NOW, **changes):
    return Alarm(key, priority, f"Text of {key}.", f"Remedy of {key}.", raised, **changes)


def show(desk, *alarms):
    desk.shown = replace(desk.shown, snapshot=replace(desk.shown.snapshot, alarms=alarms))


def notifier(desk, hook, *paths, **settings):
    recipients = [f"json://user:hunter2@{hook.address}/{path}" for path in paths or ["secret"]]
    return Notifier(desk, ServiceSettings(recipients=recipients, **settings))


def sent_at(notifier, hook, times_s):
    """Those of the times at which the hook got a request."""
    got = []
    for now_s in times_s:
        before = len(hook.requests)
        notifier.tick(now_s)
        got += [now_s] * (len(hook.requests) - before)
    return got


def test_only_a_high_alarm_that_nobody_acknowledges_in_time_is_sent(desk, hook):
    others = (
        alarm("medium", Priority.MEDIUM),
        alarm("cleared", active=False),
        alarm("shelved", shelved_until=NOW + 60 * MINUTE),
    )
    sender = notifier(desk, hook)
    show(desk, alarm("missed"), alarm("seen"), *others)
    assert sent_at(sender, hook, [0, 299]) == []
    show(desk, alarm("missed"), alarm("seen", acknowledged_by="Ann"), *others)
    assert sent_at(sender, hook, range(300, 4000, 100)) == [300, 3900]
    assert hook.messages[0]["message"] == "03:00 Text of missed. Remedy of missed."
    assert hook.messages[0]["title"].startswith(f"SIMULATION: {desk.depot.site.name}: a high")


def test_a_restart_does_not_begin_the_wait_anew(desk, hook):
    show(desk, alarm("old", raised=NOW - 6 * MINUTE))
    assert sent_at(notifier(desk, hook), hook, [0]) == [0]


def test_a_flood_of_alarms_is_a_short_message_every_five_minutes(desk, hook):
    sender, sent = notifier(desk, hook, notify_after_min=0), []
    for now_s in range(700):
        show(desk, *(alarm(f"a{n}") for n in range(now_s % 2, now_s // 10 + 1)))
        sent += sent_at(sender, hook, [now_s])
    assert sent == [0, 300, 600]
    assert hook.messages[-1]["message"].splitlines()[10:] == ["And 51 more."]


def test_a_failure_is_shown_without_secrets_and_retried_until_it_works(desk, hook, log):
    sender, hook.code = notifier(desk, hook, notify_after_min=0), 500
    show(desk, alarm("a"))
    assert sent_at(sender, hook, range(100)) == [0, 10, 30, 70]
    assert sender.problems == [
        "Recipient 1 (JSON) could not be reached: it refused the message."
        " Check its address and password."
    ]
    hook.code = 200
    assert sent_at(sender, hook, range(100, 1000)) == [150]
    assert (sender.problems, len(hook.messages)) == ([], 1)
    assert ("hunter2" in log.getvalue(), "secret" in log.getvalue()) == (False, False)


def test_the_heartbeat_ends_with_the_cycles_and_that_is_sent(desk, hook):
    sender = notifier(desk, hook, heartbeat_url=f"http://{hook.address}/beat")
    assert sent_at(sender, hook, range(0, 130, 10)) == [0, 60, 120]
    desk.age_s = 90
    sent_at(sender, hook, range(130, 400, 10))
    assert hook.requests == ["/beat"] * 3 + ["/secret"]
    assert "Control has stopped" in hook.messages[0]["message"]


def test_the_test_reaches_each_recipient_and_says_which_failed(desk, hook):
    sender = notifier(desk, hook, "one", "two", heartbeat_url=f"http://{hook.address}/beat")
    sender.send_test()
    assert hook.requests == ["/one", "/two", "/beat"]
    hook.shutdown()
    hook.server_close()
    with pytest.raises(InputError, match=r"(?s)Recipient 1 .*connection.*Recipient 2.*monitor"):
        sender.send_test()
    with pytest.raises(InputError, match="nobody to send to"):
        Notifier(desk, ServiceSettings()).send_test()


def test_an_alarm_goes_out_by_e_mail(desk):
    received = []

    class MailServer(StreamRequestHandler):
        def handle(self):
            self.wfile.write(b"220 ready\r\n")
            for command in self.rfile:
                if command.upper().startswith(b"DATA"):
                    self.wfile.write(b"354 go on\r\n")
                    mail = b"".join(iter(self.rfile.readline, b".\r\n"))
                    received.append(email.message_from_bytes(mail, policy=email.policy.default))
                self.wfile.write(b"250 done\r\n")

    with TCPServer(("127.0.0.1", 0), MailServer) as server:
        Thread(target=server.handle_request, daemon=True).start()
        port, people = server.server_address[1], "from=depot@example.org&to=on-call@example.org"
        url = f"mailto://127.0.0.1:{port}?smtp=127.0.0.1&{people}"
        show(desk, replace(alarm("a"), text="<b>B1</b> will leave short."))
        Notifier(desk, ServiceSettings(recipients=[url], notify_after_min=0)).tick()
    (mail,) = received
    assert (mail["To"], "a high alarm" in mail["Subject"]) == ("on-call@example.org", True)
    assert (mail.get_content_type(), "<b>B1</b> will" in mail.get_content()) == ("text/plain", True)


def test_the_service_sends_a_real_alarm_and_keeps_its_recipients_if_new_ones_are_bad(served, hook):
    served.change(recipients=[f"json://{hook.address}/"], notify_after_min=0)
    with pytest.raises(InputError, match="Recipient 1 is not an address"):
        served.change(recipients=["on-call@example.org"])
    served.stop()
    served.start()
    desk = served.attach()
    desk.simulation.inject(Disturbance(DisturbanceKind.METER_SILENT, 600))
    desk.simulation.speed = 120
    eventually(lambda: hook.messages and desk.service.status.last_sent)
