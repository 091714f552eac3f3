"""A report as a PDF. It needs no display, may be made on any thread, and is always light."""

import math
import sys
from collections.abc import Sequence
from dataclasses import replace
from html import escape
from itertools import zip_longest

from PySide6.QtCore import QBuffer, QMarginsF, QRectF, QSizeF, QUrl
from PySide6.QtGui import (
    QColor,
    QPageSize,
    QPainter,
    QPdfWriter,
    QTextCursor,
    QTextDocument,
)
from PySide6.QtWidgets import QApplication

from pebgui.review.report import Report
from pebgui.review.report.tables import METHOD, Entry, Sheet, sheets, shown, title
from pebgui.ui.history.charts import report_charts
from pebgui.ui.history.printed_chart import SIZE, chart_image
from pebgui.ui.kit.paint import LEFT, RIGHT
from pebgui.ui.kit.text import tr
from pebgui.ui.kit.theme import LIGHT, font

MOST_ROWS = 400
"""A year's days fit. Longer lists belong in a spreadsheet."""
_HEADING_GAP = 16
_ONE_LINE = ' style="white-space: nowrap"'
_FOOT = 28
_STYLE = f"""
    body {{ color: {LIGHT.text}; }}
    p.title {{ font-size: 20px; font-weight: 600; margin-bottom: 6px; }}
    p.heading {{ font-size: 14px; font-weight: 600; margin: {_HEADING_GAP}px 0 4px 0; }}
    p.note {{ color: {LIGHT.muted}; margin-top: 2px; margin-bottom: 2px; }}
    table {{ border-collapse: collapse; }}
    td, th {{ padding: 2px 5px; border-bottom: 1px solid {LIGHT.line}; }}
    th {{ color: {LIGHT.muted}; font-weight: 400; background-color: {LIGHT.raised}; }}
"""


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
    writer.setPageMargins(QMarginsF(48, 44, 48, 32))
    width, height = writer.width(), writer.height() - _FOOT
    document = _document(report, writer, QSizeF(width, height))
    with QPainter(writer) as painter:
        for page in range(document.pageCount()):
            if page:
                writer.newPage()
            painter.save()
            painter.translate(0, -page * height)
            context = document.documentLayout().PaintContext()
            context.clip = QRectF(0, page * height, width, height)
            painter.setClipRect(context.clip)
            document.documentLayout().draw(painter, context)
            painter.restore()
            foot = QRectF(0, height + _FOOT / 2, width, _FOOT / 2)
            painter.setFont(font(10))
            painter.setPen(QColor(LIGHT.muted))
            painter.drawText(foot.adjusted(0, 0, -60, 0), LEFT, title(report))
            painter.drawText(foot, RIGHT, f"{page + 1} / {document.pageCount()}")
    return bytes(buffer.data().data())


def _document(report: Report, writer: QPdfWriter, page: QSizeF) -> QTextDocument:
    document = QTextDocument()
    document.documentLayout().setPaintDevice(writer)
    document.setDefaultFont(font(11))
    document.setDefaultStyleSheet(_STYLE)
    document.setDocumentMargin(0)
    document.setPageSize(page)
    site = report.depot.site
    parts = [f'<p class="title">{escape(title(report))}</p>']
    parts += map(
        _note, (*report.notes, tr("Times are those of {zone}.").format(zone=site.timezone))
    )
    summary, saving, *others = sheets(report)
    parts.append(_table(_in_two_halves(summary)))
    for index, chart in enumerate(report_charts(report)):
        name = f"chart{index}"
        document.addResource(
            QTextDocument.ResourceType.ImageResource, QUrl(name), chart_image(chart, site.zone)
        )
        parts.append(f'<p><img src="{name}" width="{SIZE.width()}" height="{SIZE.height()}"></p>')
    parts += _table(saving), *map(_note, METHOD)
    left_out = ("intervals", "days") if len(report.days) == 1 else ("intervals",)
    parts += (_table(sheet) for sheet in others if sheet.key not in left_out)
    document.setHtml(f"<body>{''.join(parts)}</body>")
    _keep_headings_with_tables(document)
    return document


def _keep_headings_with_tables(document: QTextDocument) -> None:
    """Qt knows no "keep with next": a heading near a page's foot is sent to the next page."""
    height = document.pageSize().height()
    block = document.begin()
    while block.isValid():
        style = block.blockFormat()
        top = document.documentLayout().blockBoundingRect(block).top()
        if style.topMargin() == _HEADING_GAP and top % height > height - 130:
            style.setPageBreakPolicy(style.PageBreakFlag.PageBreak_AlwaysBefore)
            QTextCursor(block).setBlockFormat(style)
        block = block.next()


def _in_two_halves(sheet: Sheet) -> Sheet:
    half = math.ceil(len(sheet.rows) / 2)
    pairs = zip_longest(sheet.rows[:half], sheet.rows[half:], fillvalue=[""] * len(sheet.columns))
    return replace(sheet, columns=[*sheet.columns] * 2, rows=[[*a, *b] for a, b in pairs])


def _note(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>'


def _table(sheet: Sheet) -> str:
    heading = f'<p class="heading">{escape(sheet.title)}</p>'
    if not sheet.rows:
        return heading + _note(sheet.empty)
    aligns = ["right" if sheet.is_numeric(index) else "left" for index in range(len(sheet.columns))]

    def line(tag: str, entries: Sequence[Entry]) -> str:
        cells = (
            f'<{tag} align="{align}"{"" if isinstance(entry, str) else _ONE_LINE}>'
            f"{escape(shown(entry))}</{tag}>"
            for align, entry in zip(aligns, entries, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    body = "".join(line("td", row) for row in sheet.rows[:MOST_ROWS])
    table = f'<table width="100%"><thead>{line("th", sheet.columns)}</thead>{body}</table>'
    if (more := len(sheet.rows) - MOST_ROWS) > 0:
        table += _note(tr("{count:,} more are in the XLSX and CSV reports.").format(count=more))
    return heading + table
