"""Working the Devices screen as a person does."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from tests.hardware.rig import until


def wait(condition):
    return until(condition, QApplication.processEvents)


def answer(button, *fillers):
    """Click, and fill in and confirm each dialog that opens. Gives what they objected to."""
    problems, waiting = [], list(fillers)

    def fill():
        if waiting and (dialog := QApplication.activeModalWidget()):
            try:
                waiting.pop(0)(dialog)
                dialog.confirm.click()
            finally:
                if dialog.isVisible():
                    problems.append(dialog.problem.label.text())
                    dialog.reject()

    timer = QTimer(interval=1)
    timer.timeout.connect(fill)
    timer.start()
    button.click()
    timer.stop()
    assert not waiting
    return problems


def agree(dialog):
    assert dialog.confirm.isEnabled()


def pick(box, value):
    box.setCurrentIndex(box.findData(value))


def column(table, index):
    return [table.texts(row)[index] for row in range(len(table.rows))]
