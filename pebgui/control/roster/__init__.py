"""Which bus drives which trip: the timetable, after swaps, delays and withdrawals."""
