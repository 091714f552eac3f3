"""The life cycle of alarms: raised, acknowledged, shelved, cleared."""

from collections.abc import Container, Iterable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from operator import attrgetter

from pebgui.control.logbook import Logbook
from pebgui.domain.actions import Acknowledge, Override, Shelve
from pebgui.domain.alarms import Alarm, EventKind, Priority
from pebgui.domain.clock import DAY, MINUTE
from pebgui.domain.errors import InputError

CLEAR_AFTER_S = 5.0
"""A condition that goes for less than this has not cleared."""
ECHO = 10 * MINUTE
"""An alarm that comes back this soon, and no worse, is the same one, and asks nothing anew."""
LONGEST_SHELF = DAY
"""By then another shift has come, which must get to see the alarm."""


@dataclass(frozen=True, slots=True)
class Condition:
    """Something that is wrong in this cycle."""

    key: str
    priority: Priority
    text: str
    remedy: str
    bus: str | None = None
    pile: int | None = None
    after_s: float = 0.0
    """It is raised once it has held for this long."""
    subjects: frozenset[str] = frozenset()
    """What it concerns, if that can change. An acknowledgement covers only those of its time."""
    replans: bool = False
    """The plan depends on it, so its coming, changing and going call for a new one."""
    buses: tuple[str, ...] = ()
    offer: Override | None = None
    cause: str = ""
    """Conditions of one cause are one alarm, even if the key changes as more or fewer are hit."""
    echo: timedelta = ECHO


class AlarmBook:
    """Turns the conditions of each cycle into alarms that neither chatter nor go unseen."""

    def __init__(self, log: Logbook, restored: Iterable[Alarm] = ()) -> None:
        self._log = log
        self._listed = {alarm.key: alarm for alarm in restored}
        self._gone: dict[str, tuple[Alarm, datetime]] = {}
        self._held_s: dict[str, float] = {}
        self._quiet_s: dict[str, float] = {}
        self._replanning: set[str] = set()
        self._subjects: dict[str, frozenset[str]] = {}
        self._key_of_cause: dict[str, str] = {}

    @property
    def alarms(self) -> tuple[Alarm, ...]:
        return tuple(sorted(self._listed.values(), key=_worst_first))

    def update(self, conditions: Iterable[Condition], seconds: float, replanning: bool) -> None:
        """While `replanning`, texts stand: a new situation with the old plan gives wrong advice."""
        holding = {condition.key: condition for condition in conditions}
        for condition in holding.values():
            if condition.cause:
                self._rename(self._key_of_cause.get(condition.cause), condition, holding)
        self._held_s = {key: self._held_s.get(key, -seconds) + seconds for key in holding}
        for key, condition in holding.items():
            self._quiet_s.pop(key, None)
            listed = self._listed.get(key)
            if listed and listed.active:
                self._follow(listed, condition, replanning)
            elif self._held_s[key] >= condition.after_s:
                self._raise(condition)
        for key, alarm in list(self._listed.items()):
            if alarm.shelved_until and alarm.shelved_until <= self._log.now:
                alarm = self._listed[key] = replace(alarm, shelved_until=None, shelved_reason="")
            if alarm.active and key not in holding:
                self._quiet_s[key] = self._quiet_s.get(key, 0.0) + seconds
                if self._quiet_s[key] >= CLEAR_AFTER_S:
                    self._clear(alarm)

    def add(self, conditions: Iterable[Condition]) -> None:
        """Raise these, and clear nothing: not everything could be checked in this cycle."""
        for condition in conditions:
            listed = self._listed.get(condition.key)
            if not (listed and listed.active) and not condition.after_s:
                self._raise(condition)

    def acknowledge(self, action: Acknowledge) -> None:
        alarm = self._listed.get(action.alarm_key)
        if alarm and alarm.acknowledged_by is None:
            self._tell(EventKind.ACKNOWLEDGED, f"Acknowledged: {alarm.text}", alarm, action.by)
            self._keep(replace(alarm, acknowledged_by=action.by))
            if not alarm.active and alarm.priority is Priority.HIGH:
                self._gone.pop(alarm.key, None)  # That was "seen that it is over", and no more.

    def shelve(self, action: Shelve) -> None:
        if (alarm := self._listed.get(action.alarm_key)) is None:
            raise InputError("That alarm has gone.")
        if action.span <= timedelta(0):
            self._tell(EventKind.SHELVED, f"Off the shelf: {alarm.text}", alarm, action.by)
            self._keep(replace(alarm, shelved_until=None, shelved_reason=""))
            return
        if not action.reason.strip():
            raise InputError("Shelving an alarm needs a reason.")
        if action.span > LONGEST_SHELF:
            raise InputError("An alarm can be shelved for a day at most.")
        text = f"Shelved for {action.span / MINUTE:.0f} min ({action.reason}): {alarm.text}"
        self._tell(EventKind.SHELVED, text, alarm, action.by)
        until = self._log.now + action.span
        self._keep(replace(alarm, shelved_until=until, shelved_reason=action.reason))

    def _rename(self, old: str | None, condition: Condition, holding: Container[str]) -> None:
        """Carry an alarm over to its cause's new key."""
        new = self._key_of_cause[condition.cause] = condition.key
        if old is None or old in holding or (new in self._listed and self._listed[new].active):
            return
        if old in self._gone:
            self._gone[new] = self._gone.pop(old)
        if old in self._listed:
            self._listed[new] = replace(self._listed.pop(old), key=new, bus=condition.bus)
        self._subjects[new] = self._subjects.pop(old, condition.subjects)
        self._quiet_s.pop(old, None)

    def _raise(self, condition: Condition) -> None:
        key, now = condition.key, self._log.now
        alarm = Alarm(
            key,
            condition.priority,
            condition.text,
            condition.remedy,
            raised=now,
            bus=condition.bus,
            pile=condition.pile,
            buses=condition.buses,
            offer=condition.offer,
        )
        before, went = self._gone.pop(key, (self._listed.get(key), now))
        before, kind = self._listed.get(key, before), EventKind.ALARM
        if before and not self._worse(condition, before):
            if before.shelved_until and before.shelved_until > now:
                until, reason = before.shelved_until, before.shelved_reason
                alarm = replace(alarm, shelved_until=until, shelved_reason=reason)
            if not before.active and now - went < condition.echo:
                alarm = replace(alarm, raised=before.raised, acknowledged_by=before.acknowledged_by)
                kind = EventKind.SYSTEM
        self._listed[key], self._subjects[key] = alarm, condition.subjects
        if condition.replans:
            self._replanning.add(key)
        self._tell(kind, alarm.text if kind is EventKind.ALARM else f"Again: {alarm.text}", alarm)

    def _worse(self, condition: Condition, seen: Alarm) -> bool:
        known = self._subjects.get(seen.key, condition.subjects)
        return condition.priority < seen.priority or not condition.subjects <= known

    def _follow(self, alarm: Alarm, condition: Condition, replanning: bool) -> None:
        if alarm.needs_attention or alarm.key not in self._subjects:
            self._subjects[alarm.key] = condition.subjects
        if self._worse(condition, alarm):
            self._raise(condition)
        elif not replanning:
            self._listed[alarm.key] = (
                replace(
                    alarm,
                    text=condition.text,
                    remedy=condition.remedy,
                    buses=condition.buses,
                    offer=condition.offer,
                )
                if _differs(alarm, condition)
                else alarm
            )
            if condition.replans and alarm.text != condition.text:
                self._log.news.append(condition.text)

    def _clear(self, alarm: Alarm) -> None:
        del self._quiet_s[alarm.key]
        self._tell(EventKind.CLEARED, f"Cleared: {alarm.text}", alarm)
        self._replanning.discard(alarm.key)
        self._gone[alarm.key] = replace(alarm, active=False), self._log.now
        self._keep(replace(alarm, active=False, offer=None))

    def _keep(self, alarm: Alarm) -> None:
        if alarm.active or alarm.needs_attention:
            self._listed[alarm.key] = alarm
        else:
            del self._listed[alarm.key]
            self._gone[alarm.key] = alarm, self._log.now

    def _tell(self, kind: EventKind, text: str, alarm: Alarm, by: str = "") -> None:
        replan = not by and alarm.key in self._replanning
        self._log.event(kind, text, by=by, bus=alarm.bus, pile=alarm.pile, replan=replan)


def _differs(alarm: Alarm, condition: Condition) -> bool:
    shown = attrgetter("text", "remedy", "buses", "offer")
    return bool(shown(alarm) != shown(condition))


def _worst_first(alarm: Alarm) -> tuple[bool, bool, Priority, datetime]:
    return not alarm.needs_attention, not alarm.active, alarm.priority, alarm.raised
