"""Starting a worker, or a shared plan, from a plan that decode has left in a workspace."""

import warp as wp

from hhc_kernels.data.problem import ProblemRef
from hhc_kernels.data.state import StateRef, Workspace


@wp.func
def copy_plan(p: ProblemRef, s: StateRef, plans: Workspace, individual: int) -> None:
    s.chain = plans.chains[individual]
    s.status[0] = plans.status[individual, 0]
    for node in range(p.task_count + 2 * p.shift_count):
        s.nodes[node] = plans.nodes[individual, node]
    for route in range(p.shift_count):
        s.routes[route] = plans.routes[individual, route]
    for caregiver_id in range(p.caregiver_count):
        s.workloads[caregiver_id] = plans.workloads[individual, caregiver_id]
