"""The ranges of the kernels' integers.

`FAR` and `MILLION` repeat `hhc_kernels.data.problem`, which cannot be imported without Warp.
"""

from hhc_gpu.model.base import TICKS

FAR = 1 << 29  # In ticks. No visit can start later.
LAST_MINUTE = FAR // TICKS
MILLION = 1_000_000
MAX_INDEX = 2**31 - 1  # Of an entry of a flat table.
MAX_NODES = 2**24  # Tasks and ends of routes. The bytes of one plan's nodes must fit into 31 bits.
