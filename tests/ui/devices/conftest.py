import pytest

from hardware.commissioning import SiteCommissioning
from tests.hardware.rig import Rig
from tests.ui.still import StillDesk, StillWorkspace


class WiredDesk(StillDesk):
    """It has lines, and no controller."""

    is_demo = False

    def __init__(self, rig, depot):
        super().__init__(depot)
        self._devices = rig.devices(depot)
        self.commissioning = SiteCommissioning(self._devices)

    def configure(self, depot, by, base=None):
        self._devices.configure(depot).result()
        return super().configure(depot, by)


@pytest.fixture
def rig(demo):
    with Rig(demo) as rig:
        yield rig


@pytest.fixture
def show(rig, open_window):
    def show(depot):
        window = open_window(StillWorkspace(WiredDesk(rig, depot)))
        return window.show_screen("devices"), window.context

    return show
