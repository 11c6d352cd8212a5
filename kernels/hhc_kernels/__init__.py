"""The Warp kernels of hhc-gpu: one source for the CPU and CUDA. No GPU has run them.

Times are 32-bit ticks (thousandths of a minute) from the start of day 0 and costs are 64-bit
integers, so every device computes the same plans. `+=` on an array element is atomic in Warp,
which is why elements are read and written back instead.

The words, from large to small:

- A *request* is a set of possible occurrences of a visit, of which a given number is served.
- A *group* is one such occurrence, on a fixed day. It is served whole or not at all.
- A *task* is one caregiver's part in a group. A *link* bounds the time between two tasks' starts.
- A *route* is the tasks of one *shift* in order. Route r is that of shift r: they share an index.
- The *baseline* is the plan in force, which a replan prices changes against.
- *Faults* are the amount by which hard rules are broken, in mixed units: only less or more counts.
- *Education* is one annealing run of one individual. On a GPU a *block* of *lanes* does it.

Nearly every function takes `p`, the problem (`data.problem`), and `s`, the state of one plan
(`data.state`). To read the search from the top, start at `search.educate`.
"""

from hhc_kernels.support.startup import start_quietly
from hhc_kernels.support.temporaries import zero_on_cuda

start_quietly()
zero_on_cuda()
