"""The requests that an iteration has to serve, and the order in which it serves them."""

import warp as wp

from hhc_kernels.data.problem import NONE, Group, ProblemRef, Request, i64
from hhc_kernels.data.state import PendingRequest, StateRef
from hhc_kernels.evaluation.travel import drive
from hhc_kernels.support.randomness import random_below

# The orders in which pending requests are served. Any higher number is a random order.
EARLIEST_FIRST = 0
LATEST_FIRST = 1
LARGEST_FIRST = 2
FARTHEST_FIRST = 3
NARROWEST_WINDOW_FIRST = 4
FEWEST_SHIFTS_FIRST = 5
OPTIONAL_AMONG_MANDATORY = 6  # Random. In every other order the optional requests come last.
ORDERS = 10


@wp.func
def is_pending(s: StateRef, request: int) -> bool:
    entry = s.pending_count
    while entry > 0 and s.pending[entry - 1].index != request:
        entry -= 1
    return entry > 0


@wp.func
def add_pending(s: StateRef, request: int) -> None:
    s.pending[s.pending_count] = PendingRequest(i64(0), request)
    s.pending_count += 1


@wp.func
def is_mandatory(p: ProblemRef, group: Group) -> bool:
    """Unlike `Group.optional`, this also knows of optional patients and of hard prices."""
    return group.reward >= p.unserved_price


@wp.func
def sort_key(p: ProblemRef, s: StateRef, request: Request, order: int) -> wp.int64:
    group = p.groups[request.first]
    task = p.tasks[group.first]
    key = i64(random_below(s, 1 << 20))
    if order == EARLIEST_FIRST:
        key += i64(task.opens) << i64(20)
    elif order == LATEST_FIRST:
        key -= i64(task.opens) << i64(20)
    elif order == LARGEST_FIRST:
        key -= i64(group.size * request.need) << i64(20)
    elif order == FARTHEST_FIRST and p.home_shifts[group.first, 0] != NONE:
        home = p.shifts[p.home_shifts[group.first, 0]].origin
        key -= i64(drive(p, p.home_shifts[group.first, 0], home, task.place)) << i64(20)
    elif order == NARROWEST_WINDOW_FIRST:
        key += i64(task.due - task.opens - task.busy) << i64(20)
    elif order == FEWEST_SHIFTS_FIRST:
        key += i64(p.shift_lists[task.shift_list].size) << i64(20)
    if not is_mandatory(p, group) and order != OPTIONAL_AMONG_MANDATORY:
        key += i64(1) << i64(54)
    return key


@wp.func
def sort_pending(p: ProblemRef, s: StateRef, order: int) -> None:
    """Shell's sort: the list is a handful long in education, and everything in a rebuild."""
    for entry in range(s.pending_count):
        s.pending[entry].key = sort_key(p, s, p.requests[s.pending[entry].index], order)
    stride = int(1)
    while stride * 9 < s.pending_count:
        stride = stride * 3 + 1
    while stride > 0:
        for entry in range(stride, s.pending_count):
            item = s.pending[entry]
            slot = entry
            while slot >= stride and s.pending[slot - stride].key > item.key:
                s.pending[slot] = s.pending[slot - stride]
                slot -= stride
            s.pending[slot] = item
        stride = stride // 3
