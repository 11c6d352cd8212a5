"""The undo log. Records are saved before they change, and restored newest first."""

import warp as wp

from hhc_kernels.data.problem import ProblemRef
from hhc_kernels.data.state import Savepoint, Score, StateRef

NODE_LOG = 4096
ROUTE_LOG = 512  # And twice the number of shifts.
NODE_MARGIN = 256  # The most nodes that one step logs: a full team joining or leaving.


@wp.func
def save_node(s: StateRef, node: int) -> None:
    if s.logging != 0:
        s.node_log[s.chain.current.nodes] = s.nodes[node]
        s.chain.current.nodes += 1


@wp.func
def mark_changed(s: StateRef, route: int) -> None:
    """Note that a route must be priced again."""
    if s.logging != 0 and s.routes[route].changed == 0:
        s.route_log[s.chain.current.routes] = s.routes[route]
        s.chain.current.routes += 1
        s.routes[route].changed = 1
        s.routes[route].summarised = 0


@wp.func
def has_room(p: ProblemRef, s: StateRef) -> bool:
    """Whether the logs can take one more step, which may change every route."""
    return s.chain.current.nodes + NODE_MARGIN < NODE_LOG and s.priced < ROUTE_LOG + p.shift_count


@wp.func
def swap_score(s: StateRef, old: Score, new: Score) -> None:
    s.chain.current.score.cost += new.cost - old.cost
    s.chain.current.score.surrogate += new.surrogate - old.surrogate
    s.chain.current.score.faults += new.faults - old.faults
    s.chain.current.score.missed_breaks += new.missed_breaks - old.missed_breaks


@wp.func
def roll_back(s: StateRef, savepoint: Savepoint, summaries_valid: bool) -> None:
    """Undo all since the savepoint. Summaries are not logged, so any made since are dropped.

    A caller that has made none says `summaries_valid`.
    """
    entry = s.chain.current.nodes
    while entry > savepoint.nodes:
        entry -= 1
        s.nodes[s.node_log[entry].index] = s.node_log[entry]
    entry = s.chain.current.routes
    while entry > savepoint.routes:
        entry -= 1
        route = s.route_log[entry].index
        s.routes[route] = s.route_log[entry]
        if not summaries_valid:
            s.routes[route].summarised = 0
    entry = s.chain.current.workloads
    while entry > savepoint.workloads:
        entry -= 1
        s.workloads[s.workload_log[entry].index] = s.workload_log[entry]
    s.chain.current = savepoint
    s.priced = savepoint.routes
    s.queue_head = s.queue_tail


@wp.func
def clear_log(s: StateRef) -> None:
    """Make all changes final."""
    s.chain.current.nodes = 0
    s.chain.current.routes = 0
    s.chain.current.workloads = 0
    s.priced = 0
