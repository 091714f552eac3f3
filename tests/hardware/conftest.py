import pytest

from tests.hardware.rig import Rig


@pytest.fixture
def rig(demo):
    with Rig(demo) as rig:
        yield rig
