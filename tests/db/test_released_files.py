import json
import shutil

from db import Store
from tests.fixtures.make_depot import FOLDER, contents
from tests.loop import Loop


def test_each_released_versions_file_opens_whole_and_control_resumes(tmp_path):
    released = sorted(FOLDER.glob("depot-*.sqlite"))
    assert len(released) >= 2
    for path in released:
        with Store.open(shutil.copyfile(path, tmp_path / path.name)) as store:
            assert contents(store) == json.loads(path.with_suffix(".json").read_text("utf-8"))
            store.claim()
            loop = Loop(store.depot(), store.last_snapshot().at, store=store)
            assert list(loop.step().overrides) == store.open_overrides()
            loop.log.sync().result(60)
            assert store.last_snapshot() == loop.snapshot
