"""Writing a plan back to its chromosome, at the cost of what has changed since last time."""

import warp as wp

from hhc_kernels.data import uses
from hhc_kernels.data.plan import KEEPS_START, Genes, Node
from hhc_kernels.data.problem import NEVER, NONE, ProblemRef
from hhc_kernels.data.state import StateRef


@wp.func
def mark_dirty(p: ProblemRef, s: StateRef, task: int) -> None:
    if task < p.task_count and s.is_dirty[task] == 0:
        s.is_dirty[task] = 1
        s.dirty[s.chain.dirty_count] = task
        s.chain.dirty_count += 1


@wp.func
def mark_all_dirty(p: ProblemRef, s: StateRef) -> None:
    s.chain.dirty_count = 0
    for task in range(p.task_count):
        s.is_dirty[task] = 0
        mark_dirty(p, s, task)


@wp.func
def mark_logged_dirty(p: ProblemRef, s: StateRef) -> None:
    for entry in range(s.chain.current.logged_nodes):
        mark_dirty(p, s, s.node_log[entry].index)


@wp.func
def write_task(p: ProblemRef, genes: Genes, individual: int, node: Node) -> None:
    genes.shifts[individual, node.index] = node.route
    genes.break_sides[individual, node.index] = node.break_side
    genes.starts[individual, node.index] = wp.where(node.route == NONE, NEVER, node.start)
    # A locked start is let go again, unless an earlier one could cost more or break a rule.
    if node.lock != KEEPS_START or uses.later_starts(p):
        genes.not_before[individual, node.index] = wp.where(node.route == NONE, 0, node.not_before)


@wp.func
def write_dirty(p: ProblemRef, s: StateRef, genes: Genes, individual: int) -> None:
    for entry in range(s.chain.dirty_count):
        s.is_dirty[s.dirty[entry]] = 0
        write_task(p, genes, individual, s.nodes[s.dirty[entry]])
    s.chain.dirty_count = 0


@wp.func
def exchange_assignments(p: ProblemRef, s: StateRef, genes: Genes, individual: int) -> None:
    """Publish this region's changes, and note which shifts the other regions' tasks have now.

    Continuity is then priced by who visits a patient at present. Otherwise two regions would each
    move a patient's tasks to the caregiver whom the other has just given up. The foreign routes
    themselves are left as they were, since this worker never walks them.
    """
    write_dirty(p, s, genes, individual)
    for task in range(p.task_count):
        known = s.nodes[task].route
        present = genes.shifts[individual, task]
        if known != present and known != NONE and present != NONE:
            s.nodes[task].route = present
