"""Facts that a kernel tells the compiler on entry, so that it can drop code that never runs.

Each kernel has several builds from the one source. A problem takes the smallest that will do.
"""

import warp as wp

from hhc_kernels.data.problem import NEVER, Problem, ProblemRef
from hhc_kernels.data.state import State, StateRef

PLAIN = 0  # Travel, lateness, links, skills and hard windows only.
PUBLISHED = 1  # All that the published problems have.
FULL = 2  # With the rules of real care too.
BUILDS = {"plain": PLAIN, "published": PUBLISHED, "full": FULL}


def _indexing_hints(name: str, struct: type, contiguous: bool) -> str:
    """C++ that spares each array access Warp's wrap of negative indices, and perhaps its stride.

    Lengths then read as 0. A debug build keeps the lengths, which it checks indices against.
    """
    lines = []
    for field, variable in struct.vars.items():  # type: ignore[attr-defined]
        if dimensions := getattr(variable.type, "ndim", 0):
            array = f"{name}.{field}"
            lines.append(f"{array}.shape[0] = 0;")
            if contiguous:
                lines.append(f"{array}.strides[{dimensions - 1}] = sizeof(*{array}.data);")
    return "\n".join(["#ifndef _DEBUG", *lines, "#endif", ""])


@wp.func_native(_indexing_hints("p", Problem, contiguous=True))
def assume_contiguous_problem(p: ProblemRef) -> None: ...


@wp.func_native(_indexing_hints("s", State, contiguous=True))
def assume_contiguous_state(s: StateRef) -> None: ...


@wp.func_native(_indexing_hints("s", State, contiguous=False))
def assume_plain_indices(s: StateRef) -> None: ...


@wp.func
def specialise(p: ProblemRef, build: int) -> None:
    assume_contiguous_problem(p)
    p.plain = wp.where(build == PLAIN, 1, 0)
    if build != FULL:
        p.uses.stretch_limits = 0
        p.uses.legs = 0
        p.uses.gaps = 0
        p.uses.steady = 0
        p.uses.surcharges = 0
        p.uses.history = 0
        p.uses.rounding = 0
        p.rules.own_time_commute = 0
        p.rules.longest_stretch = NEVER
        p.rules.weekend_days = wp.int64(0)
    if build == PLAIN:
        p.uses.hard_terms = 0
        p.uses.timing = 0
        p.uses.delays = 0
        p.uses.distance = 0
        p.uses.caregivers = 0
        p.uses.continuity = 0
        p.uses.savings = 0
        p.uses.breaks = 0
        p.uses.preferred_starts = 0
        p.uses.later_starts = 0
        p.rules.go_home_after = NEVER
        p.rules.max_daily_service = NEVER
        p.rules.max_consecutive_days = NEVER
        p.rules.daily_rest = 0
        p.rules.night_length = 0
