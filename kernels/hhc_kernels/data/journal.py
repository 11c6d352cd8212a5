"""The undo log. Records are saved before they change, and restored newest first."""

import warp as wp

from hhc_kernels.data.problem import ProblemRef
from hhc_kernels.data.state import Mark, Score, StateRef

NODE_LOG = 4096
ROUTE_LOG = 512  # And twice the number of shifts.
NODE_MARGIN = 256  # The most nodes that one step logs: a full team joining or leaving.


@wp.func
def save_node(s: StateRef, node: int) -> None:
    if s.journal != 0:
        s.node_log[s.run.now.nodes] = s.nodes[node]
        s.run.now.nodes += 1


@wp.func
def touch(s: StateRef, route: int) -> None:
    """Note that a route must be priced again."""
    if s.journal != 0 and s.routes[route].touched == 0:
        s.route_log[s.run.now.routes] = s.routes[route]
        s.run.now.routes += 1
        s.routes[route].touched = 1
        s.routes[route].summarised = 0


@wp.func
def has_room(p: ProblemRef, s: StateRef) -> bool:
    """Whether the logs can take one more step, which may touch every route."""
    return s.run.now.nodes + NODE_MARGIN < NODE_LOG and s.priced < ROUTE_LOG + p.shift_count


@wp.func
def swap_score(s: StateRef, old: Score, new: Score) -> None:
    s.run.now.score.cost += new.cost - old.cost
    s.run.now.score.guide += new.guide - old.guide
    s.run.now.score.faults += new.faults - old.faults
    s.run.now.score.missed_breaks += new.missed_breaks - old.missed_breaks


@wp.func
def roll_back(s: StateRef, mark: Mark, summaries_hold: bool) -> None:
    """Undo all since `mark`. Summaries are not logged: they hold only if none was made since."""
    entry = s.run.now.nodes
    while entry > mark.nodes:
        entry -= 1
        s.nodes[s.node_log[entry].index] = s.node_log[entry]
    entry = s.run.now.routes
    while entry > mark.routes:
        entry -= 1
        route = s.route_log[entry].index
        s.routes[route] = s.route_log[entry]
        if not summaries_hold:
            s.routes[route].summarised = 0
    entry = s.run.now.workloads
    while entry > mark.workloads:
        entry -= 1
        s.workloads[s.workload_log[entry].index] = s.workload_log[entry]
    s.run.now = mark
    s.priced = mark.routes
    s.queue_head = s.queue_tail


@wp.func
def forget(s: StateRef) -> None:
    """Make all changes final."""
    s.run.now.nodes = 0
    s.run.now.routes = 0
    s.run.now.workloads = 0
    s.priced = 0
