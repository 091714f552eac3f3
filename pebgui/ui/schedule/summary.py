"""What the plan costs, how good it is proven to be, and how old it is."""

from PySide6.QtWidgets import QFrame, QWidget

from pebgui.domain.desk import Scene
from pebgui.domain.records import Schedule
from pebgui.ui.kit.text import DASH, age, kw, money, number, percent, tr, trn
from pebgui.ui.kit.theme import Tone
from pebgui.ui.kit.widgets import Card, Label, Notice, row
from pebgui.ui.wording import STRATEGIES, at, term


def due_anyway(schedule: Schedule) -> float:
    """The demand charge on the peak that is already reached or expected. No plan changes it, and
    being a whole period's, it would dwarf the day's cost and flatter the gap.
    """
    case = schedule.case
    return min(case.capacity_charge_per_kw * case.peak_already_paid_kw, schedule.plan.capacity_cost)


def proven_gap(schedule: Schedule) -> float | None:
    """As a share of the cost, which negative prices can bring to zero or below."""
    plan = schedule.plan
    if plan.lower_bound is None:
        return None
    return max(plan.cost - plan.lower_bound, 0) / max(abs(plan.cost - due_anyway(schedule)), 1.0)


class Summary(Card):
    def __init__(self) -> None:
        super().__init__(tr("Plan in force"))
        self.setFixedWidth(244)
        self.body.setSpacing(4)
        self.cost = Label(DASH, size=24, strong=True)
        self.horizon = Label("", Tone.MUTED, size=12, wrap=True)
        self.body.addWidget(self.cost)
        self.body.addWidget(self.horizon)
        self._rule()
        self.energy = self._line(tr("Energy"), tr("Without the other load's own energy."))
        self.wear, self._wear_line = Label(DASH), QWidget()
        self._wear_line.setLayout(row(Label(tr("Storage wear"), Tone.MUTED), None, self.wear))
        self.body.addWidget(self._wear_line)
        self.demand = self._line(
            tr("Higher peak"), tr("What the plan adds to this period's demand charge.")
        )
        self.moves = self._line(tr("Moves"), term("move"))
        self._rule()
        self.peak = self._line(tr("Highest power"))
        self.gap = self._line(tr("Proven gap"), term("gap"))
        self.strategy = self._line(tr("Strategy"), tr("Choose it in the Control menu."))
        self.solved = self._line(tr("Solved in"))
        self.age = self._line(tr("Age"))
        self.trigger = Label("", Tone.MUTED, size=12, wrap=True)
        self.body.addWidget(self.trigger)
        self.body.addSpacing(4)
        self.short, self.notes = Notice(), Notice()
        self.body.addWidget(self.short)
        self.body.addWidget(self.notes)
        self.body.addStretch(1)

    def _rule(self) -> None:
        rule = QFrame()
        rule.setObjectName("rule")
        rule.setFixedHeight(1)
        self.body.addSpacing(4)
        self.body.addWidget(rule)
        self.body.addSpacing(4)

    def _line(self, name: str, hint: str = "") -> Label:
        value = Label(DASH, hint=hint)
        self.body.addLayout(row(Label(name, Tone.MUTED, hint=hint), None, value))
        return value

    def draw(self, scene: Scene, schedule: Schedule) -> None:
        case, plan = schedule.case, schedule.plan
        self.cost.setText(money(plan.cost - due_anyway(schedule), case.currency))
        hours = number(case.steps * case.step_hours, 0, "h")
        self.horizon.setText(tr("Charging over the next {hours}").format(hours=hours))
        self.energy.setText(money(plan.energy_cost, case.currency))
        self.wear.setText(money(plan.wear_cost, case.currency))
        self._wear_line.setVisible(scene.depot.storage is not None)
        self.demand.setText(money(plan.capacity_cost - due_anyway(schedule), case.currency))
        moves = (
            tr("{n} for {cost}") if plan.moves else tr("None") if case.crew else tr("Not priced")
        )
        self.moves.setText(
            moves.format(n=len(plan.moves), cost=money(plan.move_cost, case.currency))
        )
        self.peak.setText(kw(plan.peak_kw))
        gap = proven_gap(schedule)
        if gap is None or plan.lower_bound is None:
            self.gap.setText(tr("Not known"))
        else:
            most = money(max(plan.cost - plan.lower_bound, 0), case.currency)
            self.gap.setText(f"{most}, {percent(gap, 1)}")
        self.strategy.setText(STRATEGIES[plan.strategy][0])
        self.solved.setText(number(plan.solve_s, 1, "s"))
        made = tr("Made at {time}: {why}")
        self.trigger.setText(made.format(time=at(schedule.made, scene), why=schedule.trigger))
        thin = len(schedule.short_of_reserve)
        short = len({departure.bus for departure in plan.short_departures}) - thin
        self.short.say(
            trn("{n} bus leaves short.", "{n} buses leave short.", short) if short else ""
        )
        notes = list(plan.notes)
        if thin:
            notes.insert(
                0, trn("{n} bus lacks some reserve.", "{n} buses lack some reserve.", thin)
            )
        if schedule.prices_end is not None:
            ends = at(case.time_of(schedule.prices_end), scene)
            notes.append(tr("Prices from {time} are estimates.").format(time=ends))
        self.notes.say("\n".join(notes), Tone.MUTED)

    def tick(self, scene: Scene, schedule: Schedule) -> None:
        self.age.setText(age(scene.snapshot.at - schedule.made))
