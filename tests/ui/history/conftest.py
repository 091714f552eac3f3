from tests.review.recorded import history, morning

__all__ = ["history", "morning"]
