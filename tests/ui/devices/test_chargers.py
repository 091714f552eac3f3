"""The Devices screen, with OCPP chargers."""

import pytest
from PySide6.QtWidgets import QApplication

from hardware.emulator.ocpp import ChargerFault
from pebgui.domain.charger_password import password_matches
from pebgui.ui.devices.check_dialog import CheckDialog
from tests.hardware.ocpp.rig import Yard
from tests.ui.devices.clicking import agree, answer, column, pick, wait


@pytest.fixture
def yard(demo, monkeypatch):
    """Its chargers dial, and the screen's desk is to be their central system."""
    with Yard(demo) as yard:
        monkeypatch.setattr(yard, "start", lambda depot: setattr(yard, "depot", depot))
        yield yard


def sees(yard, condition):
    return yard.until(lambda: QApplication.processEvents() or condition())


def test_a_line_is_added_and_a_knocking_charger_adopted_in_a_click(yard, show):
    yard.open(chargers=1, outlets=2)
    screen, context = show(yard.depot.but(wiring=None))
    tab, port = screen.chargers, yard.depot.wiring.lines[0].port
    assert not screen.tabs.isTabVisible(screen.tabs.indexOf(tab))

    def line(dialog):
        pick(dialog.transport, "ocpp")
        dialog.address.setText(port)

    assert answer(screen.lines.add_button, line) == []
    screen.tabs.setCurrentWidget(tab)
    assert tab.url.text() == f"ws://{port}/ocpp"
    answer(screen.save_button, agree)
    sees(yard, tab.adopt_button.isEnabled)
    assert tab.knocks.texts(0)[:2] == ["CP01", "127.0.0.1"]
    tab.outlets.setValue(2)
    tab.adopt_button.click()
    sees(yard, lambda: column(screen.devices.table, 3) == ["Answers"] * 2 and not tab.knocks.rows)
    assert [x.address for x in context.depot.wiring.devices] == ["CP01/1", "CP01/2"]
    sees(yard, lambda: "BootNotification" in "".join(column(tab.frames, 2)))
    tab.frames.selectRow(len(tab.frames.rows) - 1)
    assert tab.frame.toPlainText() == "Connected from 127.0.0.1 with OCPP 1.6"


def test_a_password_is_kept_unless_retyped_and_then_goes_for_all_outlets(yard, show):
    screen, _ = show(yard.open(chargers=1, outlets=2).depot)
    screen.devices.table.select("Pile 2")
    assert answer(screen.devices.edit_button, agree) == []
    assert not screen.unsaved()
    answer(screen.devices.edit_button, lambda dialog: dialog.password.setText("new"))
    assert [password_matches(b"new", x.password) for x in screen.draft.wiring.devices] == [True] * 2
    screen.devices.remove_button.click()
    problems = answer(screen.devices.add_button, lambda dialog: dialog.charger.setText("CP9"))
    assert problems == ["Give the charger's password. None gets in without one."]


def test_a_charger_is_unlocked_restarted_and_released(yard, show):
    screen, context = show(yard.open(chargers=1, observe_only=True).depot)
    tab, notes = screen.devices, []
    context.notified.connect(lambda text, tone: notes.append(text))
    tab.table.select("Pile 1")
    sees(yard, tab.unlock_button.isVisible)
    for button, note in [
        (screen.chargers.release_button, "holds no limit"),
        (tab.unlock_button, "is unlocked"),
        (tab.reset_button, "is restarting"),
    ]:
        answer(button, agree)
        sees(yard, lambda note=note: note in "".join(notes))
    assert {"ClearChargingProfile", "UnlockConnector", "Reset"} <= set(yard.sent(1))


def test_control_starts_past_a_failed_charger_check_only_knowingly(yard, show):
    yard.open(chargers=1, faults=[ChargerFault.DEFAULT_ONLY], observe_only=True)
    screen, context = show(yard.depot)
    sees(yard, lambda: column(screen.devices.table, 4)[0].startswith("Charging"))
    dialog = CheckDialog(screen, context)
    dialog.show()
    for step in dialog.steps:
        step.run.click()
        sees(yard, lambda: not dialog.job.running)
    assert dialog.steps[1].outcome.text() == "It did not take the limit: Rejected."
    for promise in dialog.promises:
        promise.click()
    assert not dialog.confirm.isEnabled()
    dialog.waiver.click()
    dialog.confirm.click()
    wait(lambda: not context.depot.wiring.observe_only)
