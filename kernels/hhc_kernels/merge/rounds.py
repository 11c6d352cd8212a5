"""What the kernels of a round of bids share: the workers' proposals, and each plan's progress."""

import warp as wp

from hhc_kernels.data.plan import Score
from hhc_kernels.data.problem import i64
from hhc_kernels.data.state import OverlayRows
from hhc_kernels.data.tuning import Launch

# A round counts as one iteration if no worker handles more tasks than the largest ruin of strings
# has, and otherwise in proportion to its slowest worker.
ITERATION_TASKS = 36


@wp.struct
class Proposal:
    """One worker's change in this round. The change itself is in the worker's overlay."""

    change: Score
    priority: wp.int64  # The lowest wins. NO_BID if the worker proposes nothing.
    own: OverlayRows
    work: int
    bids: int  # Whether it changes anything.
    won: int


@wp.struct
class RoundCount:
    """How far the rounds of one plan have come. The sums show how well it uses its workers."""

    number: wp.int64
    depth: wp.int64  # In iterations, times ITERATION_TASKS.
    bidders: wp.int64
    winners: wp.int64
    work: wp.int64
    slowest_work: wp.int64


@wp.struct
class Auction:
    counts: wp.array[RoundCount]  # For each plan.
    best_bids: wp.array2d[wp.int64]  # plans x keys
    proposals: wp.array[Proposal]  # For each worker.
    wanted: wp.array2d[wp.vec4i]  # workers x overlay nodes: the keys that each node's change needs.
    gumbel_quantiles: wp.array[int]  # Times 256.


NO_BID = wp.int64((1 << 63) - 1)


@wp.func
def iterations_made(auction: Auction, launch: Launch, individual: int) -> int:
    """Since the launch began. Once they reach its `iterations`, queued rounds do nothing."""
    return int(auction.counts[individual].depth // i64(ITERATION_TASKS) - launch.done)
