"""How the lanes of a block work together. On the CPU a block normally has one lane.

Lane 0 alone changes the plan. All lanes follow the same path through the code, and meet here.
"""

import warp as wp

from hhc_kernels.data.state import Broadcast, StateRef, Workspace


@wp.func_native("WP_TILE_SYNC();")
def barrier() -> None:
    """Wait for every lane, and see what they wrote."""


@wp.func
def tile_minimum(value: wp.int64) -> wp.int64:
    return wp.tile_min(wp.tile(value))[0]


@wp.func
def min_over_lanes(value: wp.int64) -> wp.int64:
    """The minimum over the lanes.

    A function sets up its tiles on entry, in storage that all CPU threads share. So a block of one
    lane, of which several run at once, must not enter one that has any.
    """
    if wp.block_dim() == 1:
        return value
    return tile_minimum(value)


@wp.func
def tile_total(value: wp.int64) -> wp.int64:
    return wp.tile_sum(wp.tile(value))[0]


@wp.func
def sum_over_lanes(value: wp.int64) -> wp.int64:
    if wp.block_dim() == 1:
        return value
    return tile_total(value)


@wp.func
def share_job(workspace: Workspace, s: StateRef, worker: int, lane: int) -> None:
    """Give every lane the job and the smoothing as lane 0 has them."""
    if wp.block_dim() > 1:
        if lane == 0:
            workspace.broadcasts[worker, 0] = Broadcast(s.job, s.chain.smoothing)
        barrier()
        s.job = workspace.broadcasts[worker, 0].job
        s.chain.smoothing = workspace.broadcasts[worker, 0].smoothing
        barrier()
