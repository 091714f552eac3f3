import shutil

import pytest

from db import Store
from tests.db.samples import T0


@pytest.fixture(scope="session")
def new_file(tmp_path_factory, demo):
    with Store.create(tmp_path_factory.mktemp("new") / "depot.sqlite", demo, T0, "ana") as store:
        return store.path


@pytest.fixture
def store(tmp_path, new_file):
    with Store(shutil.copyfile(new_file, tmp_path / "depot.sqlite")) as store:
        yield store
