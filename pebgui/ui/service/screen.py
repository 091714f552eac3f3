"""What the depot's service offers, and whether it works."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

from PySide6.QtCore import Qt, QTimer, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QApplication, QWidget

from pebgui.domain.service import DepotService, ServiceSettings, ServiceStatus, is_exposed
from pebgui.ui.context import Context
from pebgui.ui.frame.files import end_control
from pebgui.ui.kit.dialogs import confirm
from pebgui.ui.kit.jobs import in_background
from pebgui.ui.kit.text import stamp, tr, trn
from pebgui.ui.kit.theme import MARGIN, Tone
from pebgui.ui.kit.widgets import Button, Card, EmptyState, Label, Notice, Page, column, form
from pebgui.ui.service.dialogs import AddressDialog, RecipientsDialog, SettingsDialog

T = TypeVar("T")
REFRESH_MS = 500


def _value() -> Label:
    label = Label(wrap=True)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return label


def _card(title: str, about: str, *tools: Button) -> Card:
    card = Card(title)
    for tool in tools:
        card.tools.addWidget(tool)
    card.body.addWidget(Label(about, Tone.MUTED, wrap=True))
    return card


class ServiceScreen(Page):
    """It shows no secret. The dialogs that do are the supervisor's."""

    def __init__(self, context: Context) -> None:
        super().__init__(tr("Service"))
        self._context = context
        self.problems = Notice()
        self.serve_button = Button(tr("Run it as a service"), self._serve, kind="primary")
        self.absent = EmptyState(
            tr("No service runs this depot"),
            tr(
                "A service keeps control running without a window, shows the yard board, takes"
                " telemetry and sends alarms on. A connected depot gets one by itself."
            ),
            self.serve_button,
            icon="service",
        )
        self._cards = QWidget()
        cards = self._notification_card(), self._address_card(), self._control_card()
        self._cards.setLayout(column(self.problems, *cards, None, gap=MARGIN))
        self.body.addWidget(self.absent, 1)
        self.body.addWidget(self._cards, 1)
        self._timer = QTimer(self, interval=REFRESH_MS)
        self._timer.timeout.connect(self.refresh)
        self._timer.start()
        self.refresh()

    def _notification_card(self) -> Card:
        self.test_button = Button(tr("Send a test"), self._test)
        self.recipients_button = Button(tr("Change…"), partial(self._edit, RecipientsDialog))
        about = tr("A high alarm that nobody acknowledges is sent by e-mail, webhook or messenger.")
        card = _card(tr("Notification"), about, self.test_button, self.recipients_button)
        self.recipients, self.last_sent = _value(), _value()
        card.body.addLayout(form((tr("Sent to"), self.recipients), (tr("Last"), self.last_sent)))
        return card

    def _address_card(self) -> Card:
        self.renew_button = Button(tr("Renew tokens…"), self._renew)
        self.address_button = Button(tr("Change…"), partial(self._edit, AddressDialog))
        card = _card(
            tr("Yard board and API"),
            tr("The board's link shows the calls on a wall screen or a phone, and does no more."),
            Button(tr("Open the board"), lambda: QDesktopServices.openUrl(QUrl(self._link))),
            Button(tr("Copy its link"), self._copy_link),
            self.renew_button,
            self.address_button,
        )
        self.address, self.token_file, self.exposed = _value(), _value(), Notice()
        card.body.addLayout(form((tr("Address"), self.address), (tr("API token"), self.token_file)))
        card.body.addWidget(self.exposed)
        return card

    def _control_card(self) -> Card:
        end = Button(tr("End control…"), partial(end_control, self._context), kind="danger")
        card = _card(tr("Control"), tr("It goes on when all windows are closed."), end)
        self.process, self.log = _value(), _value()
        card.body.addLayout(form((tr("Process"), self.process), (tr("Log"), self.log)))
        return card

    def shut(self) -> None:
        self._timer.stop()

    def refresh(self) -> None:
        desk = self._context.desk
        service = None if desk.lost else desk.service
        self.absent.setVisible(service is None)
        self.serve_button.setVisible(not desk.lost)  # Then the strip above offers it.
        self._cards.setVisible(service is not None)
        if service:
            self._show(service.status)

    def _show(self, status: ServiceStatus) -> None:
        self._link = status.board_url
        self.problems.say("\n".join(status.problems), Tone.WARNING)
        count = status.recipients
        self.recipients.say(
            trn("{n} recipient", "{n} recipients", count) if count else tr("Nobody")
        )
        self.last_sent.say(stamp(status.last_sent, self._context.depot.site.zone))
        self.address.say(status.url)
        self.token_file.say(str(status.token_file))
        exposed = tr("Without TLS, others on the network can read the tokens.")
        self.exposed.say(exposed * is_exposed(status.url), Tone.WARNING)
        self.process.say(str(status.pid))
        self.log.say(str(status.log_file))

    def _copy_link(self) -> None:
        QApplication.clipboard().setText(self._link)
        self._context.notify(tr("The link is copied. Whoever has it can see the board."))

    def _serve(self) -> None:
        self._context.change_depot(lambda workspace: workspace.serve())

    def _ask(
        self, button: Button, call: Callable[[DepotService], T], then: Callable[[T], object]
    ) -> None:
        def end(problem: str) -> None:
            button.disable_because(None)
            if problem:
                self._context.notify(problem, Tone.ALARM)

        def succeed(result: T) -> None:
            end("")
            then(result)

        if (service := self._context.desk.service) and self._context.require_supervisor():
            button.disable_because(tr("It is under way."))
            work = in_background(partial(call, service))
            self._context.report(work, then=succeed, failed=end, owner=self)

    def _test(self) -> None:
        sent = tr("The test was sent. Ask whether it arrived.")
        self._ask(self.test_button, lambda s: s.send_test(), lambda _: self._context.notify(sent))

    def _renew(self) -> None:
        text = tr("Every board and every API client stops working until it has its new token.")
        if confirm(self, tr("Renew the tokens?"), text, tr("Renew"), danger=True):
            done = partial(self._context.notify, tr("The tokens are renewed."))
            self._ask(self.renew_button, lambda s: s.renew_tokens(), lambda _: done())

    def _edit(self, dialog: Callable[[Context, ServiceSettings], SettingsDialog]) -> None:
        button = self.address_button if dialog is AddressDialog else self.recipients_button
        self._ask(button, lambda s: s.settings(), lambda now: dialog(self._context, now).pop_up())
