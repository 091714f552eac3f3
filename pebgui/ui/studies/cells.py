"""Cells that both studies' tables have."""

from pebgui.review.studies import StudyRun
from pebgui.ui.kit.table import Cell
from pebgui.ui.kit.text import kwh, number, tr
from pebgui.ui.kit.theme import Tone


def cost_cell(run: StudyRun) -> Cell:
    if short_kwh := sum(short.kwh for short in run.plan.shortfalls):
        hint = tr("The buses lack {energy} a day.").format(energy=kwh(short_kwh))
        return Cell(number(run.annual_cost), Tone.WARNING, "warning", hint=hint)
    return Cell(number(run.annual_cost))


def with_storage(run: StudyRun, text: str) -> str:
    """For a figure that means nothing without one."""
    return text if run.case.storage else ""
