import pytest

from db import Store
from pebgui.domain.errors import InputError
from pebgui.domain.files import save_file
from pebgui.domain.wiring import Wiring, save_wiring
from tests.db.samples import T0


def test_a_file_is_replaced_whole_or_not_at_all(tmp_path):
    (folder := tmp_path / "exports").mkdir()
    path = folder / "report.csv"
    save_file(path, b"first")
    save_file(path, b"second")
    assert list(folder.iterdir()) == [path]
    (folder / "report.csv.part").mkdir()
    with pytest.raises(InputError, match=r"report\.csv cannot be written"):
        save_file(path, b"third")
    assert path.read_bytes() == b"second"


def test_no_export_replaces_a_depot(tmp_path, demo):
    with Store.create(tmp_path / "depot.sqlite", demo, T0, "ana") as store:
        with pytest.raises(InputError, match="is a depot's database"):
            save_wiring(Wiring(), store.path)
        assert store.depot() == demo
