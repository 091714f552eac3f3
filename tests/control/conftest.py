import pytest

from db import Store
from tests.loop import at


@pytest.fixture
def store_of(tmp_path):
    stores = []

    def create(depot):
        stores.append(Store.create(tmp_path / f"{len(stores)}.sqlite", depot, at("00:00"), ""))
        return stores[-1]

    yield create
    for store in stores:
        store.close()
