from db import Store
from pebgui.app import depots
from pebgui.domain.clock import DAY
from tests.db.samples import T0, usage, write


def test_back_up_a_running_depot_and_restore_it_later(pebgui, store, tmp_path):
    backup = tmp_path / "backup.sqlite"
    store.claim()
    write(store, usage(0))
    assert pebgui("backup", backup, "--db", store.path, "--json").json["bytes"] > 0
    write(store, usage(1))
    refused = pebgui("restore", backup, "--db", store.path)
    assert (refused.code, "in use by another" in refused.err) == (2, True)
    store.close()
    kept = pebgui("restore", backup, "--db", store.path, "--json").json["kept"]
    assert store.usage(T0, T0 + DAY) == [usage(0)]
    assert "before-restore" in kept


def test_a_backup_replaces_a_file_only_when_told_to(pebgui, store, tmp_path):
    (notes := tmp_path / "notes.txt").write_text("mine", "utf-8")
    assert pebgui("backup", notes, "--db", store.path).code == 2
    assert pebgui("restore", notes, "--db", store.path).code == 2
    assert notes.read_text("utf-8") == "mine"
    assert pebgui("backup", notes, "--db", store.path, "--overwrite").code == 0
    Store.open(notes).close()


def test_a_backup_of_the_demo_does_not_replace_the_real_depot(pebgui, store, tmp_path):
    assert pebgui("backup", tmp_path / "demo-backup.sqlite").code == 0
    store.backup(tmp_path / "real-backup.sqlite")
    for name, path in (("real", depots.default_path()), ("demo", depots.demo_path())):
        restored = pebgui("restore", tmp_path / f"{name}-backup.sqlite", "--json").json
        assert restored["db"] == str(path)


def test_a_backup_of_the_yard_demo_replaces_that_demo_even_if_it_was_renamed(pebgui, tmp_path):
    with depots.open_or_demo(path := depots.demo_path("demo-yard"), "demo-yard") as yard:
        yard.save_depot(yard.depot().but(site=yard.depot().site.but(name="Mine")), T0, "Ann")
        yard.backup(tmp_path / "backup.sqlite")
    assert pebgui("restore", tmp_path / "backup.sqlite", "--json").json["db"] == str(path)
    assert not depots.demo_path().exists()
