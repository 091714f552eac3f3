"""What storage is worth to a depot: over its price, and over its size."""

from pebgui.review.studies.day import StudyDay, StudyRun, study_day
from pebgui.review.studies.prices import PriceRow, default_prices, study_prices
from pebgui.review.studies.sizing import SizeRow, SizingCurve, study_sizing

__all__ = [
    "PriceRow",
    "SizeRow",
    "SizingCurve",
    "StudyDay",
    "StudyRun",
    "default_prices",
    "study_day",
    "study_prices",
    "study_sizing",
]
