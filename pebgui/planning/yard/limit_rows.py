"""Rows that keep the powers of several visits under a shared limit."""

from typing import NamedTuple

import numpy as np

from pebgui.planning.lp.periods import Periods
from pebgui.planning.lp.program import LinearProgram
from pebgui.planning.model.arrays import TINY, Flags, Floats, Ints, runs


class Stretches(NamedTuple):
    """Runs of steps `start <= k < end`, in each of which one visit draws one power."""

    bus: Ints
    visit: Ints
    start: Ints
    end: Ints
    most_kw: Floats

    @property
    def steps(self) -> Ints:
        return self.end - self.start

    @property
    def follows(self) -> Flags:
        """For each but the first: whether it carries on where the one before ends."""
        return np.asarray((self.visit[1:] == self.visit[:-1]) & (self.start[1:] == self.end[:-1]))

    def take(self, which: Ints) -> "Stretches":
        bus, visit, start, end, most_kw = self
        return Stretches(bus[which], visit[which], start[which], end[which], most_kw[which])


def add_period_limits(
    program: LinearProgram,
    columns: Ints,
    stretches: Stretches,
    limit: Ints,
    room: Floats,
    periods: Periods,
    weight: Floats,
) -> tuple[Ints, Ints]:
    """Sum of weight * power * steps <= the sum of room, for each limit and period that can bind.

    `limit` names each column's line in `room`. Returns the rows and their periods.
    """
    total = periods.sums(room).ravel()
    place = limit * len(periods) + periods.of_step[stretches.start]
    weight = weight * stretches.steps
    binds = np.bincount(place, weight * stretches.most_kw, len(total)) > total + TINY
    rows, used = program.rows(int(binds.sum()), -np.inf, total[binds]), binds[place]
    program.put(rows[(np.cumsum(binds) - 1)[place[used]]], columns[used], weight[used])
    return rows, np.flatnonzero(binds) % len(periods)


def add_step_limits(
    program: LinearProgram,
    columns: Ints,
    stretches: Stretches,
    limit: Ints,
    room_kw: Floats,
    periods: Periods | None = None,
) -> tuple[Ints, Ints]:
    """Sum of power <= room in every step. Returns the rows and their steps.

    Only the maximal cliques get a row: steps after which something ends, and before which
    something has begun. With `periods` the caller adds terms that change with them, so each period
    has its own rows, and none is dropped for being slack.
    """
    steps, size = room_kw.shape[1], room_kw.size
    first, after = limit * steps + stretches.start, limit * steps + stretches.end
    opens, closes = np.ones((2, *room_kw.shape), dtype=bool)
    opens[:, 1:] = room_kw[:, 1:] < room_kw[:, :-1] - TINY
    closes[:, :-1] = room_kw[:, 1:] > room_kw[:, :-1] + TINY
    opens.flat[first] = closes.flat[after - 1] = True
    if periods:
        opens[:, periods.edges[:-1]] = closes[:, periods.edges[1:] - 1] = True
    places = np.flatnonzero(closes)
    places = places[np.diff(np.cumsum(opens)[places], prepend=0) > 0]
    if not periods:
        changes = [np.bincount(edge, stretches.most_kw, size + 1) for edge in (first, after)]
        places = places[np.cumsum(changes[0] - changes[1])[places] > room_kw.flat[places] + 1e-4]
    rows = program.rows(len(places), -np.inf, room_kw.flat[places])
    low = np.searchsorted(places, first)
    counts = np.searchsorted(places, after) - low
    program.put(rows[runs(low, counts)], columns.repeat(counts), 1.0)
    return rows, places % steps
