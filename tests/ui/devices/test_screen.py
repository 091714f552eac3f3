"""The Devices screen, on real lines to the emulator."""

from db import Store
from hardware.emulator import Fault
from pebgui.app.depots import demo_path, open_or_demo
from pebgui.app.workspace import OpenDepot
from pebgui.domain.wiring import Role, Transport, emulator_wiring_path, save_wiring
from pebgui.ui.devices.check_dialog import CheckDialog
from pebgui.ui.kit.paint import text_width
from pebgui.ui.kit.theme import GAP, font
from tests.hardware.rig import NIGHT, RunningClock
from tests.ui.devices.clicking import agree, answer, column, pick, wait

PATIENT = {"timeout_s": 5}


def test_a_line_and_all_its_piles_are_added_tested_and_applied(rig, show):
    site = rig.site("alpitronic-hypercharger", depot=rig.demo, transport=Transport.TCP)
    screen, context = show(rig.demo)

    def line(dialog):
        pick(dialog.transport, "tcp")
        dialog.address.setText(site.emulator.server.port)
        dialog.timeout.setValue(5)

    def piles(dialog):
        pick(dialog.profile, "alpitronic-hypercharger")
        assert "Unverified" in dialog.notes.text()

    assert answer(screen.devices.add_button, line, piles) == []
    assert column(screen.devices.table, 2)[2:6] == ["1.3", "1.4", "2", "2.2"]
    assert "Set its watchdog to 5 s" in " ".join(
        x.text for x in context.desk.commissioning.review(screen.draft.depot)
    )
    screen.devices.test_button.click()
    wait(lambda: column(screen.devices.table, 3) == ["Answers"] * 10)
    assert screen.devices.details.values.texts(1) == ["state", "input 100", "0005", "5"]
    assert screen.unsaved()
    assert context.desk.depot.wiring is None
    answer(screen.save_button, agree)
    wait(lambda: not screen.unsaved())
    assert context.depot.wiring.observe_only
    assert len(context.depot.wiring.devices) == 10


def test_a_mistake_keeps_the_dialog_open_and_says_why(rig, show):
    screen, _ = show(rig.site().wired(observe_only=True))
    screen.devices.table.select("Pile 2")
    problems = answer(screen.devices.edit_button, lambda dialog: dialog.unit.setValue(1))
    assert problems == ["Pile 1 and Pile 2 are both unit 1 on Emulator"]
    assert answer(screen.lines.add_button, lambda dialog: dialog.port.setEditText(" ")) == [
        "Give the line's port or address."
    ]
    assert not screen.unsaved()


def test_opening_and_confirming_an_editor_changes_nothing(rig, show):
    changes = {"pile": {"fallback_kw": 0, "watchdog_s": 9}, "storage": {"invert_setpoint": True}}
    screen, _ = show(rig.site().wired(line={"echo": True, "frame_gap_ms": 2.5}, **changes))
    for name in ("Pile 1", "Storage", "Meter"):
        screen.devices.table.select(name)
        assert answer(screen.devices.edit_button, agree) == []
    screen.lines.table.select("Emulator")
    assert answer(screen.lines.edit_button, agree) == []
    assert not screen.unsaved()


def test_a_renamed_line_keeps_its_devices_and_control_and_other_settings_edits(rig, show):
    screen, context = show(rig.site().wired())
    screen.lines.table.select("Emulator")
    answer(screen.lines.edit_button, lambda dialog: dialog.name.setText("<b>North</b>"))
    context.configure(context.depot.but(site=context.depot.site.but(name="Renamed")))
    wait(lambda: context.depot.site.name == "Renamed")
    screen.save_button.click()
    wait(lambda: not screen.unsaved())
    assert {device.line for device in context.depot.wiring.devices} == {"<b>North</b>"}
    assert (context.depot.wiring.observe_only, context.depot.site.name) == (False, "Renamed")


def test_changing_the_meter_ends_control_after_a_warning(rig, show):
    screen, context = show(rig.site().wired())
    screen.devices.table.select("Meter")
    answer(screen.devices.edit_button, lambda dialog: dialog.invert_power.click())
    headings = []
    answer(screen.save_button, lambda dialog: headings.append(dialog.heading.text()))
    wait(lambda: context.depot.wiring.observe_only)
    assert headings == ["This ends control"]


def test_a_silent_device_shows_its_counts_and_likely_causes(rig, show):
    site = rig.site()
    site.faults.add(Fault.SILENCE, unit=2)
    screen, _ = show(site.wired(observe_only=True, line={"timeout_s": 0.1}))
    screen.devices.table.select("Pile 2")
    details = screen.devices.details
    wait(lambda: "Others on the line answer. Wrong unit id" in details.advice.label.text())
    assert "no reply (" in details.counts.text()
    assert screen.devices.search_button.isEnabled()


def test_an_unknown_vehicle_id_is_assigned_to_a_bus_and_to_one_only(rig, show):
    screen, context = show(rig.site("alpitronic-hypercharger").wired(observe_only=True))
    tab = screen.vehicles
    wait(lambda: len(tab.seen.rows) == 3)
    sighting = tab.seen.rows[0]
    tab.seen.select(sighting)
    assert tab.seen.texts(0)[2] == "Unknown"
    answer(tab.assign_button, lambda dialog: pick(dialog.bus, "B07"))
    assert tab.seen.texts(0)[2] == "B07"
    tab.buses.select("B08")
    problems = answer(tab.edit_button, lambda dialog: dialog.ids.setText(f"X, {sighting[1]}"))
    assert problems == [f"{sighting[1]} belongs to B07."]
    screen.save_button.click()
    wait(lambda: context.depot.buses[6].vehicle_ids == (sighting[1],))


def run(dialog, step):
    step.run.click()
    wait(lambda: not dialog.job.running)
    return step.passed


def test_the_guided_check_corrects_signs_and_only_then_starts_control(rig, show):
    site = rig.site()
    wrong = {"meter": {"invert_power": True}, "storage": {"invert_setpoint": True}}
    screen, context = show(site.wired(observe_only=True, line=PATIENT, **wrong))
    dialog = CheckDialog(screen, context)
    dialog.show()
    devices, *signs = dialog.steps
    for promise in dialog.promises:
        promise.click()
    assert not any(step.run.isEnabled() for step in signs)
    assert run(dialog, devices)
    for step in signs:
        assert not run(dialog, step)
        assert not dialog.confirm.isEnabled()
        step.correct.click()
        wait(step.run.isEnabled)
        assert run(dialog, step)
    assert context.depot.wiring.observe_only
    dialog.confirm.click()
    wait(lambda: not context.depot.wiring.observe_only)
    assert not context.depot.wiring.only(Role.STORAGE).invert_setpoint
    answer(screen.observe_button, agree)
    wait(lambda: context.depot.wiring.observe_only)


def test_the_demo_is_connected_to_the_emulator_as_a_copy(rig, open_window):
    site = rig.site(depot=rig.demo)
    save_wiring(site.wired().wiring, emulator_wiring_path())
    workspace = OpenDepot(
        open_or_demo(demo_path()), speed=0, past_days=False, clock=RunningClock(NIGHT)
    )
    rig.callback(workspace.close)
    window = open_window(workspace)
    screen = window.show_screen("devices")
    screen.emulator_button.click()
    answer(screen.save_button, agree)
    wait(lambda: window.context.depot.wiring)
    screen = window.stack.pages["devices"]
    wait(lambda: column(screen.devices.table, 3) == ["Answers"] * 12)
    assert (workspace.desk.is_demo, window.context.depot.wiring.observe_only) == (False, True)
    assert not any(device.written for device in site.emulator.devices.values())


def test_a_trial_on_the_emulator_leaves_ones_own_depot_simulated(rig, open_window, tmp_path):
    save_wiring(rig.site(depot=rig.demo).wired().wiring, emulator_wiring_path())
    own = tmp_path / "own.sqlite"
    store = Store.create(own, rig.demo, NIGHT, "test")
    workspace = OpenDepot(store, speed=0, past_days=False, clock=RunningClock(NIGHT))
    rig.callback(workspace.close)
    window = open_window(workspace)
    screen = window.show_screen("devices")
    screen.emulator_button.click()
    answer(screen.save_button, agree)
    wait(lambda: window.context.depot.wiring)
    with Store.open(own) as untouched:
        assert untouched.depot().wiring is None


def test_a_latched_storage_is_reset_from_the_screen(rig, show):
    site = rig.site("sinexcel-pws2")
    depot = site.wired(observe_only=True, line=PATIENT)
    site.latch_storage()
    screen, context = show(depot)
    tab, notes = screen.devices, []
    context.notified.connect(lambda text, tone: notes.append(text))
    tab.table.select("Meter")
    assert tab.reset_button.isHidden()
    tab.table.select("Storage")
    wait(lambda: "watchdog has tripped" in tab.table.current.summary)
    assert "watchdog has tripped" in tab.details.advice.label.text()
    answer(tab.reset_button, agree)
    wait(lambda: notes == ["Storage is reset, and reports no fault."])
    wait(lambda: "tripped" not in tab.table.current.summary)


def test_no_devices_name_is_cut_short(rig, show):
    site = rig.site(depot=rig.demo)
    table = show(site.wired(observe_only=True))[0].devices.table
    assert table.columnWidth(0) - 2 * GAP > text_width("Storage", font(strong=True))


def test_a_lines_direction_is_kept(rig, show):
    screen, _ = show(rig.site().wired(observe_only=True))
    screen.lines.table.select("Emulator")
    answer(screen.lines.edit_button, lambda dialog: pick(dialog.direction, "rts-low"))
    assert screen.draft.wiring.lines[0].direction == "rts-low"
