"""Launches the kernels for one problem on one device."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import pairwise
from typing import Any

import torch
import warp as wp
from torch import Tensor

from hhc_gpu.compiler import Compiled
from hhc_gpu.model.costs import COMPONENTS
from hhc_gpu.search.chromosomes import Chromosomes
from hhc_gpu.search.runtime import memory
from hhc_gpu.search.runtime.kernel_cache import Binary, load
from hhc_kernels.data.problem import NONE
from hhc_kernels.evaluation.decode import Outcome, ShiftOutcome, decode_kernel

CUDA_LANES = 32
DECODE_BLOCK = 64
TASKS_PER_THREAD = 20_000  # A smaller share of a decode is not worth handing to a thread.
POLL_SECONDS = 0.05


@dataclass(frozen=True)
class Outcomes:
    """`table` is individuals x the fields of `hhc_kernels.evaluation.decode.Outcome`."""

    table: Tensor
    shifts: Tensor  # individuals x shifts x the fields of ShiftOutcome

    def take(self, rows: Tensor) -> "Outcomes":
        return Outcomes(self.table[rows], self.shifts[rows])

    def join(self, other: "Outcomes") -> "Outcomes":
        return Outcomes(
            torch.cat([self.table, other.table]), torch.cat([self.shifts, other.shifts])
        )

    def order(self) -> Tensor:
        """The individuals, best first: by faults, then by cost."""
        by_cost = torch.argsort(self.costs, stable=True)
        return by_cost[torch.argsort(self.faults[by_cost], stable=True)]

    @property
    def shift_costs(self) -> Tensor:
        return self.shifts[:, :, 0]

    @property
    def break_starts(self) -> Tensor:
        return self.shifts[:, :, 1]

    @property
    def costs(self) -> Tensor:
        return self.table[:, 0]

    @property
    def faults(self) -> Tensor:
        return self.table[:, 1]

    @property
    def unserved(self) -> Tensor:
        return self.table[:, 2]

    @property
    def components(self) -> Tensor:
        return self.table[:, 3:]


@cache
def _warp_stream(stream: torch.cuda.Stream) -> Any:
    """One wrapper for each stream: Warp forgets a stream when any wrapper of it is freed."""
    return wp.stream_from_torch(stream)


class Engine:
    """On the CPU a launch is serial and frees the GIL, so threads share out the individuals."""

    def __init__(
        self, compiled: Compiled, device: str = "cpu", threads: int = 1, lanes: int | None = None
    ) -> None:
        self.compiled = compiled
        self.device = device
        self.torch_device = torch.device(device)
        self.on_cpu = device == "cpu"
        self.build = compiled.build(device)
        self.threads = threads
        self.lanes = lanes or (1 if self.on_cpu else CUDA_LANES)
        self.interleaved = not self.on_cpu
        self.tasks = compiled.scalars["task_count"]
        self.decode_block = 1 if self.on_cpu else DECODE_BLOCK
        with self.stream():
            self.problem = memory.upload(compiled, device)
        self._spaces: dict[bool, Any] = {}

    @cached_property
    def host(self) -> "Engine":
        """The same problem on the CPU."""
        return self if self.on_cpu else Engine(self.compiled, "cpu", self.threads)

    @cached_property
    def _pool(self) -> ThreadPoolExecutor:
        return ThreadPoolExecutor(self.threads, "hhc")

    def close(self) -> None:
        """End the threads and free the workspaces."""
        if "_pool" in vars(self):
            vars(self).pop("_pool").shutdown()
        host = vars(self).pop("host", self)
        if host is not self:
            host.close()
        self._spaces.clear()

    def stream(self) -> AbstractContextManager[Any]:
        """Puts Warp's work on PyTorch's current stream, so that neither waits for the other."""
        if self.on_cpu:
            return nullcontext()
        current = torch.cuda.current_stream(self.torch_device)
        scope: AbstractContextManager[Any] = wp.ScopedStream(
            _warp_stream(current), sync_enter=False
        )
        return scope

    def launch(self, kernel: Any, shape: Any, block: int, *inputs: Any) -> None:
        load([Binary(kernel, self.device, block)])
        with self.stream():
            wp.launch(kernel, shape, [self.problem, *inputs], device=self.device, block_dim=block)

    def launch_blocks(self, kernel: Any, blocks: int, *inputs: Any) -> None:
        """Launch a kernel whose lanes work together."""
        self.launch(kernel, (blocks, self.lanes), self.lanes, *inputs)

    def wait(self) -> None:
        """Return once all that was launched has run."""
        if not self.on_cpu:
            torch.cuda.current_stream(self.torch_device).synchronize()

    def shares(self, count: int, most: int | None = None) -> list[range]:
        """`count` items in even shares, one for each thread. A GPU takes them all at once."""
        parts = min(count, self.threads, most or count) if self.on_cpu else 1
        return [range(*ends) for ends in pairwise(count * n // parts for n in range(parts + 1))]

    def new_workspace(self, size: int, overlays: int = 0) -> Any:
        with self.stream():
            return memory.workspace(self.compiled, size, self.device, self.lanes, overlays=overlays)

    def workspace(self, size: int, for_search: bool = True) -> Any:
        space = self._spaces.get(for_search)
        if space is None or space.chains.shape[0] < size:
            lanes = self.lanes if for_search else 0
            interleaved = self.interleaved and not for_search
            with self.stream():
                space = memory.workspace(self.compiled, size, self.device, lanes, interleaved)
            self._spaces[for_search] = space
        return space

    def run(
        self, jobs: Sequence[Callable[[], None]], poll: Callable[[], None] | None = None
    ) -> None:
        """Run jobs on the threads, calling `poll` from this one while they last."""
        if not self.on_cpu or (poll is None and min(len(jobs), self.threads) == 1):
            for job in jobs:
                job()
            return
        # With nothing to poll, this thread takes a job too, which saves waking it afterwards.
        own = jobs[:1] if poll is None and len(jobs) <= self.threads else []
        futures = [self._pool.submit(job) for job in jobs[len(own) :]]
        for job in own:
            job()
        while wait(futures, POLL_SECONDS).not_done:
            if poll:
                poll()
        for future in futures:
            future.result()

    def decode(self, chromosomes: Chromosomes, for_search: bool = False) -> Outcomes:
        """Score a batch and fill in its starts. `for_search` leaves the plans in the workspace."""
        size = len(chromosomes)
        parts = self.shares(size, 1 + size * self.tasks // TASKS_PER_THREAD)
        shared = self.on_cpu and not for_search and not self.interleaved
        space = self.workspace(len(parts) if shared else size, for_search)
        batch = chromosomes
        kernel = decode_kernel(self.compiled.is_plain, self.interleaved)
        if self.interleaved and not for_search:
            batch = chromosomes.map(lambda genes: genes.t().contiguous().t())
        shifts = self.compiled.scalars["shift_count"]
        outcomes = Outcomes(
            torch.empty(size, 3 + len(COMPONENTS), dtype=torch.int64, device=self.torch_device),
            torch.empty(size, shifts, 2, dtype=torch.int64, device=self.torch_device),
        )
        outputs = (
            memory.records(outcomes.table, Outcome),
            memory.records(outcomes.shifts, ShiftOutcome),
        )
        inputs = (space, memory.genes(batch, any_layout=self.interleaved), *outputs)

        def job(number: int, part: range) -> None:
            row = number if shared else NONE
            self.launch(kernel, len(part), self.decode_block, *inputs, part.start, row)

        self.run([partial(job, *numbered) for numbered in enumerate(parts)])
        if batch is not chromosomes:
            chromosomes.starts.copy_(batch.starts)
        return outcomes

    def placements(self, chromosomes: Chromosomes) -> tuple[Tensor, Tensor]:
        """The shift and the break side that split gives each task, whatever its genes ask."""
        self.decode(chromosomes, for_search=True)
        nodes = self.workspace(len(chromosomes)).nodes
        shifts, break_sides = (
            memory.field(nodes, name)[: len(chromosomes), : self.tasks].clone()
            for name in ("route", "break_side")
        )
        return shifts, break_sides
