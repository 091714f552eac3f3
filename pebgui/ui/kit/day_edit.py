"""The field in which a day is chosen."""

from datetime import date

from PySide6.QtCore import QDate, Qt
from PySide6.QtGui import QTextCharFormat
from PySide6.QtWidgets import QDateEdit


class DayEdit(QDateEdit):
    def __init__(self, day: date, name: str, *, weekday: bool = False) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setDisplayFormat("ddd yyyy-MM-dd" if weekday else "yyyy-MM-dd")
        self.setDateRange(QDate(2000, 1, 1), QDate(2199, 12, 31))
        self.setKeyboardTracking(False)
        self.setCalendarPopup(True)
        self.calendarWidget().setFirstDayOfWeek(Qt.DayOfWeek.Monday)
        for weekend in (Qt.DayOfWeek.Saturday, Qt.DayOfWeek.Sunday):  # Qt would make them red.
            self.calendarWidget().setWeekdayTextFormat(weekend, QTextCharFormat())
        self.set_day(day)

    @property
    def day(self) -> date:
        return date(self.date().year(), self.date().month(), self.date().day())

    def set_day(self, day: date) -> None:
        self.setDate(QDate(day.year, day.month, day.day))
