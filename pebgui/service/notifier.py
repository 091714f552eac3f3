"""Sends high alarms that nobody acknowledges to people on call, and a heartbeat to a monitor."""

import logging
import time
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from http.client import HTTPException
from urllib.error import HTTPError
from urllib.request import urlopen

from pebgui.domain.alarms import Priority
from pebgui.domain.desk import RunningDepot
from pebgui.domain.errors import InputError
from pebgui.domain.service import ServiceSettings
from pebgui.domain.snapshot import Source

GAP_S = 300.0
"""The least time between two messages to one recipient. What comes up meanwhile joins the next."""
REMIND_S = 3600.0
"""An alarm that is still unacknowledged is sent again after this long."""
FIRST_RETRY_S = 10.0
"""After a failure. It doubles with each further one, up to `GAP_S`."""
HEARTBEAT_S = 60.0
TIMEOUT_S = 20.0
"""For one message or heartbeat."""
HUNG_S = 60.0
"""Without a cycle for so long, control counts as dead: far longer than a busy PC holds it up."""
MOST_LISTED = 10
"""Alarms in one message, which may be an SMS."""


class Channel:
    """One way out. After a failure it is tried again, ever more slowly."""

    def __init__(self, name: str, send: Callable[[str, str], str | None]) -> None:
        """`send` takes a title and a text, and gives the cause if it fails."""
        self.name, self._send = name, send
        self.problem: str | None = None
        self.next_s = 0.0
        self.told_s: dict[str, float] = {}
        """When it was last told of each alarm that is still open."""
        self._retry_s = FIRST_RETRY_S

    def send(self, title: str, text: str) -> bool:
        cause = self._send(title, text)
        self.problem = cause and f"{self.name} could not be reached: {cause}"
        return cause is None

    def send_in_turn(self, title: str, text: str, now_s: float, gap_s: float) -> bool:
        if now_s < self.next_s:
            return False
        sent = self.send(title, text)
        self.next_s = now_s + (gap_s if sent else self._retry_s)
        self._retry_s = FIRST_RETRY_S if sent else min(2 * self._retry_s, GAP_S)
        return sent


def _recipient(number: int, url: str) -> Channel:
    """Neither its name nor a cause quotes the URL, of which any part may be a secret."""
    import apprise  # It is large, and many depots notify nobody.

    for library in ("apprise", "urllib3"):
        logging.getLogger(library).propagate = False
    if (messenger := apprise.Apprise.instantiate(url)) is None:
        raise InputError(f"Recipient {number} is not an address that Apprise knows.")
    sender = apprise.Apprise(messenger)

    def send(title: str, text: str) -> str | None:
        kind, plain = apprise.NotifyType.FAILURE, apprise.NotifyFormat.TEXT
        with sender.notify(text, title, kind, plain, timeout=TIMEOUT_S) as result:
            said = " ".join(entry.message for entry in result.logs()).lower()
            if result:
                return None
        if "connection" in said or "timeout" in said or "timed out" in said:
            return "the connection or the log-in failed. Check the network and its address."
        return "it refused the message. Check its address and password."

    return Channel(f"Recipient {number} ({messenger.service_name})", send)


def _monitor(url: str) -> Channel:
    def send(title: str, text: str) -> str | None:
        try:
            urlopen(url, timeout=TIMEOUT_S).close()
        except HTTPError as error:
            error.close()
            return f"it answered {error.code}."
        except (OSError, HTTPException, ValueError):
            return "the connection failed. Check the network and its address."
        return None

    return Channel("The heartbeat's monitor", send)


class Notifier:
    """`tick` waits for the network, so it belongs on a thread of its own."""

    def __init__(self, depot: RunningDepot, settings: ServiceSettings) -> None:
        """Raises `InputError` for a recipient that cannot be understood."""
        self._depot, self._after_s = depot, settings.notify_after_min * 60
        self.recipients = [_recipient(n, url) for n, url in enumerate(settings.recipients, 1)]
        self._monitors = [_monitor(settings.heartbeat_url)] if settings.heartbeat_url else []
        self.last_sent: datetime | None = None
        self._seen_s: dict[str, float] = {}

    @property
    def problems(self) -> list[str]:
        return [way.problem for way in self.recipients + self._monitors if way.problem]

    def tick(self, now_s: float | None = None) -> None:
        now_s = time.monotonic() if now_s is None else now_s
        due = self._due(now_s)
        for recipient in self.recipients:
            told_s = recipient.told_s = {k: s for k, s in recipient.told_s.items() if k in due}
            news = any(key not in told_s or now_s >= told_s[key] + REMIND_S for key in due)
            if news and recipient.send_in_turn(*self._message([*due.values()]), now_s, GAP_S):
                recipient.told_s, self.last_sent = dict.fromkeys(due, now_s), datetime.now(UTC)
        if self._depot.cycle_age_s() < HUNG_S:
            for monitor in self._monitors:
                monitor.send_in_turn("", "", now_s, HEARTBEAT_S)

    def send_test(self) -> None:
        if not (channels := self.recipients + self._monitors):
            raise InputError("There is nobody to send to. Add a recipient, and save.")
        text = "This is a test. High alarms that nobody acknowledges will reach you this way."
        for channel in channels:
            if channel.send(self._title("test message"), text) and channel in self.recipients:
                self.last_sent = datetime.now(UTC)
        if self.problems:
            raise InputError("\n".join(self.problems))

    def _due(self, now_s: float) -> dict[str, str]:
        """What to say of each alarm that has gone unacknowledged for too long, by its key."""
        if self._depot.cycle_age_s() >= HUNG_S:
            return {"hung": "Control has stopped. Check the piles on site, and restart pebgui."}
        if (scene := self._depot.scene()) is None:
            return {}
        alarms = [
            alarm
            for alarm in scene.snapshot.alarms
            if alarm.priority is Priority.HIGH and alarm.active and alarm.needs_attention
        ]
        self._seen_s = {alarm.key: self._seen_s.get(alarm.key, now_s) for alarm in alarms}
        due = {}
        for alarm in alarms:
            # The depot's clock counts across a restart, and the PC's own timer across a clock jump.
            age_s = (scene.snapshot.at - alarm.raised).total_seconds()
            if max(age_s, now_s - self._seen_s[alarm.key]) >= self._after_s:
                raised = alarm.raised.astimezone(scene.depot.site.zone)
                due[alarm.key] = f"{raised:%H:%M} {alarm.text} {alarm.remedy}".strip()
        return due

    def _message(self, alarms: Sequence[str]) -> tuple[str, str]:
        more = [f"And {len(alarms) - MOST_LISTED} more."] * (len(alarms) > MOST_LISTED)
        count = "a high alarm" if len(alarms) == 1 else f"{len(alarms)} high alarms"
        return self._title(f"{count}, not acknowledged"), "\n".join([*alarms[:MOST_LISTED], *more])

    def _title(self, subject: str) -> str:
        scene = self._depot.scene()
        simulated = scene is not None and scene.snapshot.source is Source.SIMULATION
        return f"{'SIMULATION: ' * simulated}{self._depot.depot.site.name}: {subject}"
