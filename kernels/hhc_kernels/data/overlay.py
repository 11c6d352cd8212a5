"""How the search reads and changes a plan's nodes, routes and workloads.

Many workers can propose changes to one plan at once, because none of them writes to it. The first
change to a record copies it to a row of the worker's own, behind the plan's rows in the same array,
and a small hash table says which records have been copied. That is the worker's overlay.

A worker that has a plan to itself changes it in place. Only a kernel that is built with an
overlay has one: in the others, these functions compile to plain indexing.
"""

import warp as wp

from hhc_kernels.data.plan import Node, Route, Workload
from hhc_kernels.data.state import OverlayEntry, StateRef
from hhc_kernels.support.specialisation import has_overlay

OVERLAY_NODES = 1024
OVERLAY_ROUTES = 128  # And as many workloads.
OVERLAY_BITS = 11  # The table has 2**11 entries, so it is never two thirds full.
OVERLAY_TABLE = 1 << OVERLAY_BITS

# The kinds of record, which tell their keys apart. None gives the key 0.
NODE = 1
ROUTE = 2
WORKLOAD = 3


@wp.func
def overlay_slot(s: StateRef, key: int) -> int:
    """The entry that has this key, or else the free one where it belongs."""
    slot = int((wp.uint32(key) * wp.uint32(1640531527)) >> wp.uint32(32 - OVERLAY_BITS))
    while s.overlay[slot].key != key and s.overlay[slot].key != 0:
        slot = (slot + 1) & (OVERLAY_TABLE - 1)
    return slot


@wp.func
def row_of(s: StateRef, kind: int, index: int) -> int:
    if not has_overlay():
        return index
    entry = s.overlay[overlay_slot(s, 4 * index + kind)]
    return wp.where(entry.key == 0, index, entry.row)


@wp.func
def own_row(s: StateRef, kind: int, index: int, next_free: int) -> int:
    """The worker's row for a record. That is `next_free` if it had none."""
    key = 4 * index + kind
    slot = overlay_slot(s, key)
    if s.overlay[slot].key == 0:
        s.overlay[slot] = OverlayEntry(key, next_free)
    return s.overlay[slot].row


@wp.func
def node_at(s: StateRef, index: int) -> Node:
    return s.nodes[row_of(s, NODE, index)]


@wp.func
def route_at(s: StateRef, index: int) -> Route:
    return s.routes[row_of(s, ROUTE, index)]


@wp.func
def workload_at(s: StateRef, index: int) -> Workload:
    return s.workloads[row_of(s, WORKLOAD, index)]


@wp.func
def own_node(s: StateRef, index: int) -> int:
    """The row of `s.nodes` in which to change a node."""
    if not has_overlay():
        return index
    row = own_row(s, NODE, index, s.own.first_node + s.own.nodes)
    if row == s.own.first_node + s.own.nodes:
        s.nodes[row] = s.nodes[index]
        s.own.nodes += 1
    return row


@wp.func
def own_route(s: StateRef, index: int) -> int:
    """The row of `s.routes` in which to change a route."""
    if not has_overlay():
        return index
    row = own_row(s, ROUTE, index, s.own.first_route + s.own.routes)
    if row == s.own.first_route + s.own.routes:
        s.routes[row] = s.routes[index]
        s.own.routes += 1
    return row


@wp.func
def own_workload(s: StateRef, index: int) -> int:
    """The row of `s.workloads` in which to put a new workload. They are replaced whole."""
    if not has_overlay():
        return index
    row = own_row(s, WORKLOAD, index, s.own.first_route + s.own.workloads)
    s.own.workloads = wp.max(s.own.workloads, row - s.own.first_route + 1)
    return row


@wp.func
def overlay_has_room(s: StateRef, nodes: int, routes: int) -> bool:
    return not has_overlay() or (
        s.own.nodes + nodes <= OVERLAY_NODES and s.own.routes + routes <= OVERLAY_ROUTES
    )
