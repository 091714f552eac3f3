"""Starts Qt and runs the window until it is closed."""

import gc
import logging
import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from PySide6.QtCore import (
    QEvent,
    QLibraryInfo,
    QLocale,
    QMessageLogContext,
    QTimer,
    QtMsgType,
    QTranslator,
    qInstallMessageHandler,
)
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QApplication

from pebgui.domain.desk import Workspace
from pebgui.domain.errors import InputError
from pebgui.ui.frame.faults import ErrorCollector
from pebgui.ui.overview import screen as _first_screen  # noqa: F401 - see run_window
from pebgui.ui.preflight import NO_FONTS
from pebgui.ui.window import MainWindow

FULL_COLLECTION_S = 120
log = logging.getLogger(__name__)


def _log_qt_message(kind: QtMsgType, where: QMessageLogContext, text: str) -> None:
    log.log(logging.DEBUG if kind is QtMsgType.QtDebugMsg else logging.WARNING, "Qt: %s", text)
    if kind is QtMsgType.QtFatalMsg:
        # Qt aborts, and dumps core, as soon as this returns.
        print(f"pebgui: the window cannot run: {text}", file=sys.stderr, flush=True)
        os._exit(2)


def start_qt() -> QApplication:
    if isinstance(app := QApplication.instance(), QApplication):
        return app
    qInstallMessageHandler(_log_qt_message)
    app = QApplication(["pebgui"])
    if not QFontDatabase.families():
        raise InputError(NO_FONTS)
    translator = QTranslator(app)
    folder = QLibraryInfo.path(QLibraryInfo.LibraryPath.TranslationsPath)
    if translator.load(QLocale(), "qtbase", "_", folder):
        app.installTranslator(translator)
    return app


@contextmanager
def collecting_garbage_here() -> Iterator[None]:
    """Python collects cycles on whichever thread happens to allocate, but a Qt object must be
    destroyed on the GUI's. What exists at the start is left out, which keeps each pause short.
    """
    last_full_s = time.monotonic()

    def collect() -> None:
        nonlocal last_full_s
        young, collections, _ = gc.get_count()
        if time.monotonic() > last_full_s + FULL_COLLECTION_S:
            last_full_s = time.monotonic()
            gc.collect()
        elif young > 700:
            gc.collect(1 if collections > 1 else 0)

    timer = QTimer(interval=70)
    timer.timeout.connect(collect)
    timer.start()
    gc.freeze()
    gc.disable()
    try:
        yield
    finally:
        timer.stop()
        gc.unfreeze()
        gc.enable()


@contextmanager
def _ending_on_signals(app: QApplication) -> Iterator[None]:
    """Ctrl+C and a service manager's stop end the program in order, without a question."""
    numbers = signal.SIGINT, signal.SIGTERM
    before = [signal.signal(number, lambda *_: app.exit(0)) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)


def run_window(workspace: Workspace) -> int:
    """Gives the exit code.

    Call `preflight.check_display` before importing this module. Import it before the depot starts:
    it loads all that the first frame needs, which takes twice as long beside a busy planner.
    """
    app, faults = start_qt(), ErrorCollector()
    with faults.installed(), _ending_on_signals(app):
        window = MainWindow(workspace, faults)
        app.setWindowIcon(window.windowIcon())
        window.present()
        with collecting_garbage_here():
            code = app.exec()
        window.shut()
        window.deleteLater()
        app.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    return code
