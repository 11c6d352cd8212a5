"""Solves a program with HiGHS, one independent part at a time."""

import ctypes
import math
import os
import re
import tempfile
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import block_array, coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from hhc_gpu.evaluation.times import NEVER
from hhc_gpu.timing.formulation import Program

Vector = NDArray[np.float64]
Mask = NDArray[np.bool_]

BATCH = 300  # Small parts are solved together, up to about this many variables.
MOST_NODES = 2000
TOLERANCE = 1e-5
SEARCH_SHARE = 0.7  # HiGHS looks at the clock only between the steps of a search.
OPTIONS = {
    "mip_rel_gap": 0.0,
    "node_limit": MOST_NODES,
    # Branching settles these programs sooner than the heuristics do.
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
}
STDOUT = 1
# A debugging line that HiGHS prints, whatever its options say.
STRAY_LINE = re.compile(rb"HighsMipSolverData::[^\n]*\n?")

_lock = threading.Lock()  # The descriptor and the warning filters belong to the whole process.


@dataclass
class Subproblem:
    """Variables that share no row with others. Each counts steps, from 0 up to `high`."""

    variables: NDArray[np.intp]
    matrix: csr_array
    bound: Vector
    cost: Vector
    high: Vector
    is_choice: Mask
    is_whole: Mask
    given: Vector
    best: Vector | None = None

    def solve(
        self, deadline: float, fixed: Vector | None = None, whole: bool = False
    ) -> Vector | None:
        """An optimum, or the best found in time. `fixed` holds a value for each choice."""
        low, high = np.zeros_like(self.high), self.high
        if fixed is not None:
            low, high = np.where(self.is_choice, fixed, low), np.where(self.is_choice, fixed, high)
        seconds = (deadline - time.perf_counter()) * (SEARCH_SHARE if whole else 1)
        if seconds <= 0 or (high < 0).any():
            return None
        with quiet() if whole else nullcontext():
            result = milp(
                self.cost,
                constraints=LinearConstraint(self.matrix, ub=self.bound),
                bounds=Bounds(low, high),
                integrality=self.is_whole & whole,
                options={"time_limit": seconds, **(OPTIONS if whole else {})},
            )
        found: Vector | None = result.x
        return found

    def keep_if_better(self, found: Vector | None) -> None:
        if found is not None and (self.best is None or self.cost @ (found - self.best) < -1e-7):
            self.best = found


def optimise(
    program: Program, step: int, deadline: float, interrupt: threading.Event
) -> dict[int, int]:
    """The best times found, in ticks. Parts that have no solution by the deadline are left out."""
    subproblems, unproven = list(_subproblems(program, step)), []
    for subproblem in subproblems:
        if interrupt.is_set():
            break
        subproblem.keep_if_better(subproblem.solve(deadline, fixed=subproblem.given))
        if subproblem.is_choice.any() or (
            subproblem.best is not None and not _is_whole(subproblem.best[subproblem.is_whole])
        ):
            unproven.append(subproblem)
    for subproblem in unproven:
        if not interrupt.is_set():
            _search(subproblem, deadline)
    times = {}
    for subproblem in subproblems:
        if subproblem.best is not None:
            steps = np.floor(subproblem.best + 1e-3).astype(np.int64).tolist()
            for variable, count in zip(subproblem.variables.tolist(), steps, strict=True):
                times[variable] = int(program.low[variable]) + count * step
    return times


def _search(subproblem: Subproblem, deadline: float) -> None:
    found = subproblem.solve(deadline, whole=True)
    if found is None:
        return
    choices = found[subproblem.is_choice]
    if np.abs(choices - np.rint(choices)).max(initial=0) > 1e-10:
        # A choice within the solver's tolerance of whole can still move a start by a tick.
        polished = subproblem.solve(deadline, fixed=np.rint(found), whole=True)
        found = found if polished is None else polished
    if subproblem.best is not None and not _is_whole(subproblem.best[subproblem.is_whole]):
        subproblem.best = None
    subproblem.keep_if_better(found)


def _is_whole(values: Vector) -> bool:
    return bool(np.abs(values - np.rint(values)).max(initial=0) < TOLERANCE)


def _subproblems(program: Program, step: int) -> Iterator[Subproblem]:
    size, low = len(program.low), np.array(program.low, np.float64)
    is_choice, given = np.zeros(size, np.bool_), np.zeros(size)
    is_choice[list(program.choices)] = True
    given[list(program.choices)] = list(program.choices.values())
    is_whole = is_choice.copy()
    is_whole[list(program.shared)] = True
    unit = np.where(is_choice, 1.0, step)
    columns, values = np.array(program.terms, np.int64).reshape(-1, 2).T
    rows, shape = np.array(program.rows, np.int64), (len(program.bound), size)
    bound = np.array(program.bound, np.float64)
    bound = (bound - np.bincount(rows, values * low[columns], len(bound))) / step
    matrix = coo_array((values * unit[columns] / step, (rows, columns)), shape).tocsr()
    high = np.array(program.high, np.float64)
    high = np.where(high < NEVER, (high - low) / unit, math.inf)
    cost = np.array(program.cost, np.float64) * unit
    if (sizes := np.abs(cost[cost != 0])).size:
        cost /= max(sizes.min(), sizes.max() / 1e9)
    batch = np.zeros(size + len(bound), np.int64)
    if size > BATCH and len(bound):
        graph = block_array([[None, matrix.T], [matrix, None]])
        _, component = connected_components(graph, directed=False)
        batch = (np.cumsum(np.bincount(component, np.arange(len(batch)) < size)) // BATCH)[
            component
        ]
    for number in np.unique(batch[:size]):
        own, own_rows = np.flatnonzero(batch[:size] == number), batch[size:] == number
        block = matrix if len(own) == size else matrix[own_rows][:, own]
        yield Subproblem(
            own,
            block,
            bound[own_rows],
            cost[own],
            high[own],
            is_choice[own],
            is_whole[own],
            given[own],
        )


@contextmanager
def quiet() -> Iterator[None]:
    """Holds back `STRAY_LINE`. Whatever other threads print meanwhile is passed on afterwards."""
    with _lock, warnings.catch_warnings(), ExitStack() as stack:
        # SciPy warns of each option that it hands to HiGHS unread.
        warnings.filterwarnings("ignore", "Unrecognized options")
        try:
            real = stack.enter_context(open(os.dup(STDOUT), "wb"))
            held = stack.enter_context(tempfile.TemporaryFile())
        except OSError:
            held = None
        if held is None:
            yield
            return
        os.dup2(held.fileno(), STDOUT)
        try:
            yield
        finally:
            if os.name == "posix":
                ctypes.CDLL(None).fflush(None)
            os.dup2(real.fileno(), STDOUT)
            held.seek(0)
            real.write(STRAY_LINE.sub(b"", held.read()))
