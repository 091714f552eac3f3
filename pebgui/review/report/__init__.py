"""Reports of a day, a month or a range: what was used, what it cost, and what it saved."""

from pebgui.review.report.build import build_report
from pebgui.review.report.figures import Report

__all__ = ["Report", "build_report"]
