"""Linear programmes built from whole arrays and handed straight to HiGHS.

PuLP needs longer to build one of these than a replan may take.
"""

import sys

import highspy
import numpy as np
from numpy.typing import ArrayLike

from pebgui.planning.model.arrays import Floats, Ints

DEVEX = 1
"""The pricing rule that is quickest on programmes as small as ours."""
THREADS = 1 if sys.platform == "win32" else 0
"""0 leaves it to HiGHS. On Windows its worker threads are known to keep a program from ending."""


class SolverError(Exception):
    """A solver ended without an answer."""


def run(highs: highspy.Highs) -> None:
    highs.setOptionValue("threads", THREADS)
    highs.run()
    if THREADS and highs.getModelStatus() == highspy.HighsModelStatus.kNotset:
        # The caller has used HiGHS on this thread before, which fixed the number.
        highs.setOptionValue("threads", 0)
        highs.run()


class LinearProgram:
    """Minimise `cost @ x` with bounds on `x` and on the rows of `A @ x`."""

    def __init__(self, **options: float) -> None:
        self._options = options
        self._columns: list[Floats] = []
        self._rows: list[Floats] = []
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self._column_count = self._row_count = 0
        self._highs: highspy.Highs | None = None
        self.values = self.duals = np.zeros(0)
        self.objective = 0.0

    def columns(
        self, count: int, cost: ArrayLike = 0.0, low: ArrayLike = 0.0, high: ArrayLike = np.inf
    ) -> Ints:
        self._columns.append(_table(count, cost, low, high))
        self._column_count += count
        return np.arange(self._column_count - count, self._column_count)

    def rows(self, count: int, low: ArrayLike = -np.inf, high: ArrayLike = np.inf) -> Ints:
        self._rows.append(_table(count, low, high))
        self._row_count += count
        return np.arange(self._row_count - count, self._row_count)

    def put(self, rows: Ints, columns: Ints, values: ArrayLike) -> None:
        """Set entries of A, each at most once."""
        self._entries.append((rows, columns, _table(len(rows), values)[0]))

    def bound_columns(self, columns: Ints, low: ArrayLike, high: ArrayLike) -> None:
        """Change bounds. The next solve starts from the last one's basis."""
        low, high = _table(len(columns), low, high)
        self._solver().changeColsBounds(len(columns), columns.astype(np.int32), low, high)

    def set_costs(self, columns: Ints, cost: ArrayLike) -> None:
        costs = _table(len(columns), cost)[0]
        self._solver().changeColsCost(len(columns), columns.astype(np.int32), costs)

    def bound_rows(self, rows: Ints, low: ArrayLike, high: ArrayLike) -> None:
        low, high = _table(len(rows), low, high)
        change = self._solver().changeRowsBounds  # type: ignore[attr-defined]
        change(len(rows), rows.astype(np.int32), low, high)

    def start_from(self, columns: Ints, rows: Ints) -> None:
        """Begin with these columns and these rows' slacks in the basis."""
        status, basis = highspy.HighsBasisStatus, highspy.HighsBasis()
        kinds = np.array([status.kNonbasic, status.kBasic], dtype=object)
        basis.col_status = kinds[np.bincount(columns, minlength=self._column_count)].tolist()
        basis.row_status = kinds[np.bincount(rows, minlength=self._row_count)].tolist()
        basis.alien = False  # It is a true basis, so HiGHS need not factorise it to find out.
        self._solver().setBasis(basis)

    def solve(self) -> None:
        highs = self._solver()
        run(highs)
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            # An old basis or a badly scaled model can stall the simplex: start afresh.
            highs.clearSolver()
            highs.resetOptions()
            highs.setOptionValue("output_flag", False)
            highs.setOptionValue("presolve", "on")
            run(highs)
        if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
            raise SolverError(f"HiGHS ended with: {highs.modelStatusToString(status)}")
        solution = highs.getSolution()
        self.values, self.duals = np.array(solution.col_value), np.array(solution.row_dual)
        self.objective = highs.getObjectiveValue()

    def reduced_costs(self, columns: Ints) -> Floats:
        return np.array(self._solver().getSolution().col_dual)[columns]

    def _solver(self) -> highspy.Highs:
        if self._highs is None:
            self._highs = highs = highspy.Highs()  # type: ignore[no-untyped-call]
            highs.setOptionValue("output_flag", False)
            highs.setOptionValue("presolve", "off")
            for name, value in self._options.items():
                highs.setOptionValue(name, value)
            cost, low, high = np.concatenate(self._columns, axis=1)
            rows, columns, values = (np.concatenate(p) for p in zip(*self._entries, strict=True))
            order = np.argsort(columns, kind="stable")
            starts = np.searchsorted(columns[order], np.arange(self._column_count))
            none = np.zeros(0, dtype=np.int32)
            row_low, row_high = np.concatenate(self._rows, axis=1)
            highs.addRows(self._row_count, row_low, row_high, 0, none, none, np.zeros(0))
            highs.addCols(
                self._column_count, cost, low, high,
                len(order), starts.astype(np.int32), rows[order].astype(np.int32), values[order],
            )  # fmt: skip
        return self._highs


def _table(width: int, *lines: ArrayLike) -> Floats:
    table = np.empty((len(lines), width))
    for index, line in enumerate(lines):
        table[index] = line
    return table
