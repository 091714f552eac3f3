"""A value for each hour of the day."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QLineEdit, QWidget

from pebgui.ui.kit.theme import GAP, Tone
from pebgui.ui.kit.widgets import Label

_ACROSS = 12


class Hours(QWidget):
    """To a form it is one field, whose text is the 24 values. An empty hour is 0."""

    textEdited = Signal()

    def __init__(self, name: str) -> None:
        super().__init__()
        self.boxes = [QLineEdit(placeholderText="0") for _ in range(24)]
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(GAP // 2)
        layout.setColumnStretch(_ACROSS, 1)
        for hour, box in enumerate(self.boxes):
            half, place = divmod(hour, _ACROSS)
            title = Label(f"{hour:02}:00", Tone.MUTED, size=11)
            box.setAccessibleName(f"{name} {title.text()}")
            box.setAlignment(Qt.AlignmentFlag.AlignRight)
            box.setFixedWidth(56)
            box.textEdited.connect(self.textEdited)
            layout.addWidget(title, 2 * half, place, Qt.AlignmentFlag.AlignCenter)
            layout.addWidget(box, 2 * half + 1, place)

    def text(self) -> str:
        return "; ".join(box.text().strip() or "0" for box in self.boxes)

    def setText(self, text: str) -> None:
        for box, value in zip(self.boxes, text.split("; "), strict=True):
            box.setText(value)
            box.setCursorPosition(0)
