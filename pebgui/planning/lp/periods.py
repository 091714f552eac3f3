"""Cut the horizon into periods of one price, over which the relaxation adds steps together."""

from dataclasses import dataclass

import numpy as np

from pebgui.planning.model.arrays import Floats, Ints
from pebgui.planning.model.site import SiteModel


@dataclass(frozen=True)
class Periods:
    """Runs of steps that a linear programme treats as one."""

    edges: Ints
    """Period `p` holds the steps `edges[p] <= k < edges[p + 1]`."""
    of_step: Ints
    span: Ints
    """Each period's span: a run of periods that covers whole demand windows."""

    def __len__(self) -> int:
        return len(self.span)

    @property
    def steps(self) -> Ints:
        return np.diff(self.edges)

    def sums(self, per_step: Floats) -> Floats:
        return np.asarray(np.add.reduceat(per_step, self.edges[:-1], axis=-1))


def cut_periods(site: SiteModel, longest_steps: int, clock_step: int | None = None) -> Periods:
    """Also cut where solar surplus begins or ends, and after the demand window that is open.

    `clock_step` numbers step 0 from a fixed time, so that replans all cut at the same times.
    """
    opens_window = np.diff(site.window, prepend=-1) > 0
    cut = np.ones(site.steps, dtype=bool)
    cut[1:] = (np.diff(site.price) != 0) | np.diff(site.other_kw < 0)
    cut[np.flatnonzero(opens_window)[1:2]] = True
    firsts = np.flatnonzero(cut).tolist()
    for first, end in zip(firsts, [*firsts[1:], site.steps], strict=True):
        phase = 0 if clock_step is None else -(clock_step + first) % longest_steps
        cut[first + phase : end : longest_steps] = True
        if clock_step is not None and site.other_kw[first] < 0:
            half = max(longest_steps // 2, 1)  # One power must follow the sun more closely.
            cut[first + phase % half : end : half] = True
    # A cut inside a demand window would merge the spans on both sides of it.
    cut |= opens_window & np.isin(site.window, site.window[cut & ~opens_window])
    starts = np.flatnonzero(cut)
    return Periods(
        edges=np.append(starts, site.steps),
        of_step=np.cumsum(cut) - 1,
        span=np.cumsum(opens_window[starts]) - 1,
    )
