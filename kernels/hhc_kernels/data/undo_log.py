"""The undo log. Records are saved before they change, and restored newest first."""

import warp as wp

from hhc_kernels.data.overlay import overlay_has_room, own_node, own_route, own_workload, route_at
from hhc_kernels.data.plan import Score
from hhc_kernels.data.problem import ProblemRef
from hhc_kernels.data.state import Savepoint, StateRef

NODE_LOG = 4096
ROUTE_LOG = 512  # And as many workloads.
# The most nodes and routes that one step changes: a full team joining or leaving.
NODE_MARGIN = 256
ROUTE_MARGIN = 40


@wp.func
def edit_node(s: StateRef, index: int) -> int:
    """Log a node, and return the row of `s.nodes` in which to change it."""
    row = own_node(s, index)
    if s.logging != 0:
        s.node_log[s.chain.current.logged_nodes] = s.nodes[row]
        s.chain.current.logged_nodes += 1
    return row


@wp.func
def mark_changed(s: StateRef, route: int) -> None:
    """Note that a route must be priced again."""
    if s.logging != 0 and route_at(s, route).needs_pricing == 0:
        row = own_route(s, route)
        s.route_log[s.chain.current.logged_routes] = s.routes[row]
        s.chain.current.logged_routes += 1
        s.routes[row].needs_pricing = 1
        s.routes[row].summarised = 0


@wp.func
def enqueue(s: StateRef, task: int) -> None:
    """Note that a task's start must be worked out again."""
    s.queue[s.queue_tail & (s.queue_size - 1)] = task
    s.queue_tail += 1


@wp.func
def set_not_before(p: ProblemRef, s: StateRef, index: int, not_before: int) -> None:
    s.nodes[edit_node(s, index)].not_before = wp.max(not_before, p.tasks[index].opens)
    enqueue(s, index)


@wp.func
def has_room(s: StateRef) -> bool:
    """Whether the logs, the queue and any overlay can take one more step."""
    return (
        s.chain.current.logged_nodes + NODE_MARGIN < NODE_LOG
        and s.chain.current.logged_routes + ROUTE_MARGIN < ROUTE_LOG
        and s.queue_tail - s.queue_head + NODE_MARGIN <= s.queue_size
        and overlay_has_room(s, NODE_MARGIN, ROUTE_MARGIN)
    )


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
    entry = s.chain.current.logged_nodes
    while entry > savepoint.logged_nodes:
        entry -= 1
        s.nodes[own_node(s, s.node_log[entry].index)] = s.node_log[entry]
    entry = s.chain.current.logged_routes
    while entry > savepoint.logged_routes:
        entry -= 1
        route = s.route_log[entry].index
        s.routes[own_route(s, route)] = s.route_log[entry]
        if not summaries_valid:
            s.routes[own_route(s, route)].summarised = 0
    entry = s.chain.current.logged_workloads
    while entry > savepoint.logged_workloads:
        entry -= 1
        s.workloads[own_workload(s, s.workload_log[entry].index)] = s.workload_log[entry]
    s.chain.current = savepoint
    s.repriced_routes = savepoint.logged_routes
    s.queue_head = s.queue_tail


@wp.func
def clear_log(s: StateRef) -> None:
    """Make all changes final."""
    s.chain.current.logged_nodes = 0
    s.chain.current.logged_routes = 0
    s.chain.current.logged_workloads = 0
    s.repriced_routes = 0
