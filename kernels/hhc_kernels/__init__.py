"""The Warp kernels of hhc-gpu: one source for the CPU and CUDA. No GPU has run them.

Times are 32-bit ticks (thousandths of a minute) from the start of day 0 and costs are 64-bit
integers, so every device computes the same plans. `+=` on an array element is atomic in Warp,
which is why elements are read and written back instead.

Nearly every function takes `p`, the problem (`data.problem`), and `s`, the state of one plan
(`data.state`). To read the search from the top, start at `search.educate`.
"""

from hhc_kernels.support.startup import start_quietly
from hhc_kernels.support.temporaries import zero_on_cuda

start_quietly()
zero_on_cuda()
