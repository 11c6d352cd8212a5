"""Random numbers from a plan's own stream, which is the same on every device."""

import warp as wp

from hhc_kernels.data.state import StateRef

CERTAIN = 1024  # Odds are out of this: 512 is an even chance.


@wp.func
def random_below(s: StateRef, count: int) -> int:
    """A number below `count`, from Knuth's MMIX generator."""
    s.chain.random = s.chain.random * wp.uint64(6364136223846793005) + wp.uint64(
        1442695040888963407
    )
    return int(((s.chain.random >> wp.uint64(32)) * wp.uint64(count)) >> wp.uint64(32))


@wp.func
def with_odds(s: StateRef, odds: int) -> bool:
    return random_below(s, CERTAIN) < odds
