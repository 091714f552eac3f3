"""What the screen's dialogs share."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QDoubleSpinBox

from pebgui.domain.errors import InputError, explain
from pebgui.ui.kit.dialogs import Dialog


class EditDialog(Dialog):
    """It stays open, and says why, if `save` refuses."""

    def save(self) -> None:
        raise NotImplementedError

    def submit(self) -> None:
        try:
            self.save()
        except ValidationError as error:
            self.problem.say(explain(error))
        except InputError as error:
            self.problem.say(str(error))
        else:
            self.accept()


def picker(names: Mapping[Any, str], current: object = None) -> QComboBox:
    box = QComboBox()
    fill(box, names, current)
    return box


def fill(box: QComboBox, names: Mapping[Any, str], current: object = None) -> None:
    box.clear()
    for value, name in names.items():
        box.addItem(name, value)
    box.setCurrentIndex(list(names).index(current) if current in names else 0)


def spinner(
    value: float | None, lowest: float, highest: float, unit: str = "", decimals: int = 0
) -> QDoubleSpinBox:
    """None stands at `lowest`: give that a special text."""
    box = QDoubleSpinBox()
    box.setDecimals(decimals)
    box.setRange(lowest, highest)
    box.setSuffix(f" {unit}" if unit else "")
    box.setValue(lowest if value is None else value)
    box.setAlignment(Qt.AlignmentFlag.AlignLeft)
    return box
