"""Add devices, or edit one."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QWidget

from pebgui.domain.commissioning import ProfileInfo
from pebgui.domain.errors import InputError
from pebgui.domain.wiring import Device, Role, Transport
from pebgui.ui.devices.draft import Draft
from pebgui.ui.devices.forms import EditDialog, fill, picker, spinner
from pebgui.ui.kit.text import tr
from pebgui.ui.kit.theme import Tone
from pebgui.ui.kit.widgets import Label, form

USUAL_CHARGER = "ocpp-dc"
FIRST_PROFILES = "pebgui-", USUAL_CHARGER


def role_names() -> dict[Role, str]:
    return {
        Role.PILE: tr("Pile"),
        Role.STORAGE: tr("Storage"),
        Role.BATTERY: tr("Battery (the storage's SOC)"),
        Role.METER: tr("Meter"),
        Role.YARD: tr("Yard gateway"),
    }


def free_piles(draft: Draft, old: Device | None = None) -> list[int]:
    wired = {device.pile for device in draft.wiring.devices if device != old}
    return sorted(pile.number for pile in draft.depot.piles if pile.number not in wired)


def free_roles(draft: Draft) -> list[Role]:
    """What the depot has that is not wired yet."""
    roles = [Role.PILE] if free_piles(draft) else []
    others = [Role.METER, *([Role.STORAGE, Role.BATTERY] if draft.depot.storage else []), Role.YARD]
    return roles + [role for role in others if draft.wiring.only(role) is None]


class DeviceDialog(EditDialog):
    def __init__(
        self,
        parent: QWidget,
        draft: Draft,
        profiles: Sequence[ProfileInfo],
        old: Device | None = None,
    ) -> None:
        title = tr("Edit {device}").format(device=old.name) if old else tr("Add devices")
        super().__init__(parent, title, tr("OK"))
        self._draft, self._old = draft, old
        self._profiles = {profile.name: profile for profile in profiles}
        self._piles = free_piles(draft, old)
        roles = [old.role] if old else free_roles(draft)
        self.role = picker({role: role_names()[role] for role in roles})
        self.profile = QComboBox()
        lines = draft.wiring.lines
        self.line = picker({x.name: x.name for x in lines}, old.line if old else lines[-1].name)
        self.pile = picker({number: str(number) for number in self._piles}, old and old.pile)
        self.count = spinner(len(self._piles), 1, max(1, len(self._piles)))
        self.unit = spinner(old.unit if old else 1, 0, 255)
        self.charger = QLineEdit((old and old.charger) or "")
        self.charger.setToolTip(tr("As it is set in the charger, which ends its URL with it."))
        self.password = QLineEdit(placeholderText=tr("Unchanged") * bool(old and old.password))
        self.password.setEchoMode(QLineEdit.EchoMode.PasswordEchoOnEdit)
        versions = {"": tr("As the charger prefers"), "1.6": "1.6J", "2.0.1": "2.0.1"}
        self.version = picker(versions, old and old.ocpp_version)
        self.connector = spinner(old.connector if old else 1, 1, 64)
        self.watchdog = spinner(old.watchdog_s if old else None, 0, 3600, "s")
        self.fallback = spinner(old.fallback_kw if old else None, -1, 100_000, "kW", 1)
        self.fallback.setSpecialValueText(tr("A share of the site's safe power"))
        self.invert_power = QCheckBox(tr("Reverse the measured power"))
        self.invert_power.setChecked(bool(old and old.invert_power))
        self.invert_setpoint = QCheckBox(tr("Reverse the setpoint"))
        self.invert_setpoint.setChecked(bool(old and old.invert_setpoint))
        self.notes = Label(tone=Tone.MUTED, size=12, wrap=True)
        self._form = form(
            (tr("Role"), self.role),
            (tr("Line"), self.line),
            (tr("Profile"), self.profile),
            (tr("Pile") if old else tr("First pile"), self.pile),
            (tr("How many"), self.count),
            (tr("Unit id"), self.unit),
            (tr("Charger id"), self.charger),
            (tr("Password"), self.password),
            (tr("OCPP version"), self.version),
            (tr("Connector"), self.connector),
            (tr("Watchdog"), self.watchdog),
            (tr("Fallback"), self.fallback),
            (tr("Sign"), self.invert_power),
            ("", self.invert_setpoint),
        )
        self.body.addLayout(self._form)
        self.body.addWidget(self.notes)
        self.body.addStretch(1)
        self.body.addStrut(500)
        self.role.currentIndexChanged.connect(self._list_profiles)
        self.line.currentIndexChanged.connect(self._list_profiles)
        self.profile.currentIndexChanged.connect(self._show_fields)
        self.pile.currentIndexChanged.connect(self._limit_count)
        self._list_profiles()
        if old is None:
            self.line.currentIndexChanged.connect(self._suggest_unit)
            self._suggest_unit()

    @property
    def _role(self) -> Role:
        return Role(self.role.currentData())

    @property
    def _ocpp(self) -> bool:
        lines = self._draft.wiring.lines
        return lines[self.line.currentIndex()].transport is Transport.OCPP

    def _list_profiles(self) -> None:
        fitting = [
            x
            for x in self._profiles.values()
            if x.role is self._role and (x.protocol == "ocpp") == self._ocpp
        ]
        fitting.sort(key=lambda x: (not x.name.startswith(FIRST_PROFILES), x.name))
        titles = {profile.name: profile.title for profile in fitting}
        if self._old and self._old.line == self.line.currentData():
            titles.setdefault(self._old.profile, self._old.profile)
        chosen = self.profile.currentData()
        fill(self.profile, titles, chosen if chosen in titles else self._old and self._old.profile)
        if self._ocpp:
            self.count.setValue(1)
        self._show_fields()

    def _limit_count(self) -> None:
        self.count.setMaximum(len(self._piles) - self.pile.currentIndex())

    def _suggest_unit(self) -> None:
        devices = self._draft.wiring.devices
        units = [device.unit for device in devices if device.line == self.line.currentData()]
        self.unit.setValue(max(units, default=0) + 1)

    def _show_fields(self) -> None:
        profile, role = self._profiles.get(self.profile.currentData()), self._role
        several = role is Role.PILE and self._old is None
        for field, shown in (
            (self.role, self._old is None),
            (self.pile, role is Role.PILE),
            (self.count, several),
            (self.unit, not self._ocpp),
            *((field, self._ocpp) for field in (self.charger, self.password, self.version)),
            (self.connector, bool(profile and profile.connectors > 1)),
            (self.watchdog, bool(profile and profile.watchdog_s)),
            (self.fallback, role is Role.PILE),
            (self.invert_power, role in (Role.METER, Role.STORAGE)),
            (self.invert_setpoint, role is Role.STORAGE),
        ):
            self._form.setRowVisible(field, shown)
        if profile is None:
            self.notes.say(tr("An OCPP line takes only piles.") * self._ocpp)
            return
        self.connector.setMaximum(profile.connectors)
        self.watchdog.setSpecialValueText(tr("The profile's {n} s").format(n=profile.watchdog_s))
        further = tr("Further piles take the next connectors and unit ids.")
        if self._ocpp:
            further = tr("Further piles take this charger's next connectors.")
        notes = [further] * several
        notes.append(profile.notes)
        if profile.unverified:
            notes.append(tr("Unverified: {claims}").format(claims=" ".join(profile.unverified)))
        self.notes.say("\n\n".join(filter(None, notes)))
        self.resize(self.width(), self.heightForWidth(max(self.width(), 540)))

    def save(self) -> None:
        role, profile = self._role, self._profiles.get(self.profile.currentData())
        if profile is None:
            raise InputError(tr("This profile is missing or invalid. Choose another."))
        piles: Sequence[int | None] = [None]
        if role is Role.PILE:
            count = 1 if self._old else round(self.count.value())
            piles = self._piles[self.pile.currentIndex() :][:count]
        fallback_kw, unit = self.fallback.value(), round(self.unit.value())
        if self._ocpp and self.connector.value() - 1 + len(piles) > profile.connectors:
            raise InputError(
                tr("A charger has at most {n} connectors.").format(n=profile.connectors)
            )
        login = self._login() if self._ocpp else {}
        devices = [
            Device(
                role=role,
                profile=profile.name,
                line=self.line.currentData(),
                unit=1 if login else unit + outlet // profile.connectors,
                connector=1 + outlet % profile.connectors,
                pile=pile,
                watchdog_s=(round(self.watchdog.value()) or None) if profile.watchdog_s else None,
                fallback_kw=fallback_kw if role is Role.PILE and fallback_kw >= 0 else None,
                invert_power=role in (Role.METER, Role.STORAGE) and self.invert_power.isChecked(),
                invert_setpoint=role is Role.STORAGE and self.invert_setpoint.isChecked(),
                **login,
            )
            for outlet, pile in enumerate(piles, round(self.connector.value()) - 1)
        ]
        self._draft.put_devices(devices, self._old)

    def _login(self) -> dict[str, Any]:
        """An empty password keeps the one that the charger has here."""
        if not (name := self.charger.text().strip()):
            raise InputError(tr("Give the charger's id."))
        known = (x for x in self._draft.wiring.devices if x.charger == name or x == self._old)
        password = self.password.text() or next((x.password for x in known), None)
        if not password:
            raise InputError(tr("Give the charger's password. None gets in without one."))
        version = self.version.currentData() or None
        return {"charger": name, "password": password, "ocpp_version": version}
