"""Which devices hang on which lines."""

from pebgui.domain.model import Model


class Wiring(Model):
    observe_only: bool = True
    """Plan and record, but write nothing. It holds until the commissioning check is passed."""
