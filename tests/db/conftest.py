import pytest

from db import Store
from tests.db.samples import T0


@pytest.fixture
def store(tmp_path, demo):
    with Store.create(tmp_path / "depot.sqlite", demo, T0, "ana") as store:
        yield store
