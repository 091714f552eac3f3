"""A report as a PDF. It needs no display, may be made on any thread, and is always light."""

import math
import sys
from dataclasses import replace
from itertools import zip_longest

from PySide6.QtCore import QBuffer, QMarginsF
from PySide6.QtGui import QPageLayout, QPageSize, QPainter, QPdfWriter
from PySide6.QtWidgets import QApplication

from pebgui.review.report import Report
from pebgui.review.report.tables import METHOD, Sheet, sheets_to_read, title
from pebgui.ui.history.charts import report_charts
from pebgui.ui.history.pages import Pages
from pebgui.ui.history.printed_chart import draw_chart
from pebgui.ui.kit.text import tr
from pebgui.ui.kit.theme import font

MOST_ROWS = 400
"""A year's days fit. Longer lists belong in a spreadsheet."""
_CHART_HEIGHTS = (220, 150)


def start_qt_without_display() -> None:
    """For a command. Windows always has a desktop, and finds its fonts only through it."""
    if QApplication.instance() is None:
        QApplication(["pebgui", *([] if sys.platform == "win32" else ["-platform", "offscreen"])])


def as_pdf(report: Report) -> bytes:
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setTitle(title(report))
    writer.setCreator("pebgui")
    writer.setResolution(96)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF(17, 15, 17, 12), QPageLayout.Unit.Millimeter)
    with QPainter(writer) as painter:
        _lay_out(report, Pages(writer, painter, title(report)), painter)
    return bytes(buffer.data().data())


def _lay_out(report: Report, pages: Pages, painter: QPainter) -> None:
    site = report.depot.site
    summary, saving, *others = sheets_to_read(report)
    pages.text(title(report), font(19, strong=True))
    for note in (*report.notes, tr("Times are those of {zone}.").format(zone=site.timezone)):
        pages.note(note)
    pages.table(_in_two_halves(summary))
    for chart, height in zip(report_charts(report), _CHART_HEIGHTS, strict=True):
        draw_chart(painter, pages.take(height).adjusted(0, 12, 0, 0), chart)
    pages.table(saving)
    pages.note(" ".join(METHOD))
    for sheet in others:
        if sheet.key == "days" and len(report.days) == 1:
            continue
        pages.table(replace(sheet, rows=sheet.rows[:MOST_ROWS]))
        if (more := len(sheet.rows) - MOST_ROWS) > 0:
            pages.note(tr("{count:,} more are in the XLSX and CSV reports.").format(count=more))


def _in_two_halves(sheet: Sheet) -> Sheet:
    half = math.ceil(len(sheet.rows) / 2)
    pairs = zip_longest(sheet.rows[:half], sheet.rows[half:], fillvalue=[""] * len(sheet.columns))
    return replace(sheet, columns=[*sheet.columns] * 2, rows=[[*a, *b] for a, b in pairs])
