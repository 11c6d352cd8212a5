"""Education by many workers that each propose one change a round, and bid for what it touches.

This suits a GPU, where a worker is a block. No GPU has run it. The CPU runs the same kernels with
any number of workers, one after another, and arrives at the same plan.
"""

import time
from functools import partial
from typing import Any

import numpy as np
import torch
import warp as wp

from hhc_gpu.search.annealing.education import BestTracker, Educator
from hhc_gpu.search.annealing.pacing import (
    EXPONENTIAL,
    LAUNCH_SECONDS,
    AnnealingRun,
    ReportProgress,
    Stopped,
)
from hhc_gpu.search.annealing.tuning import tuning
from hhc_gpu.search.chromosomes import Chromosomes
from hhc_gpu.search.runtime import memory
from hhc_gpu.search.runtime.engine import Engine
from hhc_gpu.settings import Education
from hhc_kernels.data.overlay import OVERLAY_NODES
from hhc_kernels.merge.bids import TURNS, bid, close_round, commit, open_auction
from hhc_kernels.merge.propose import propose_kernel
from hhc_kernels.merge.rounds import NO_BID, Auction, Proposal, RoundCount

GUMBEL = -np.log(EXPONENTIAL)  # The distribution's quantiles.
FIRST_ROUNDS = 2  # In the first launch. On the CPU, a round of many workers is slow.


class BidEducator(Educator):
    """Its `totals` are the fields of RoundCount."""

    end_heat = 2.5  # Bids favour gains, so a plan settles at a higher temperature than a chain's.

    def __init__(self, engine: Engine, settings: Education, workers: int) -> None:
        super().__init__(engine, settings, workers)
        self.tuning = tuning(engine.compiled, settings, workers, bids=True)
        self.space: Any = None
        self.pace.rate = FIRST_ROUNDS / LAUNCH_SECONDS

    def educate(
        self,
        chromosomes: Chromosomes,
        run: AnnealingRun,
        stopped: Stopped = lambda: False,
        report_progress: ReportProgress | None = None,
    ) -> Chromosomes:
        engine, size = self.engine, len(chromosomes)
        best = chromosomes.map(torch.clone)
        engine.decode(best, for_search=True)
        auction, genes = self._allocate(size), memory.genes(best)
        launch = run.launch(
            engine.torch_device, run.worker_seeds(self.workers), workers=self.workers
        )
        close = partial(
            engine.launch_blocks, close_round, size, self.space, auction, genes, self.tuning, launch
        )
        tracker = BestTracker(engine, self.space, best, report_progress)
        before, deadline = self.iterations, time.perf_counter() + run.seconds
        engine.launch_blocks(open_auction, size, engine.workspace(size), self.space, genes, launch)
        close()
        for _ in self.pace.launches(launch, run.iterations, deadline, stopped):
            for _ in range(launch.iterations):  # On a GPU these only queue up.
                self.propose_and_commit(size * self.workers, auction, launch)
                close()
            engine.wait()
            self.iterations += size * self.workers * launch.iterations
            tracker.offer(0, size)
        launch.iterations = 0
        close()
        with engine.stream():
            counts = auction.counts.numpy()
        self.totals.update({name: int(counts[name].sum()) for name in counts.dtype.names})
        self.iterations = before + self.workers * int(counts["number"].sum())
        return best.in_order()

    def turns(self, count: int) -> int:
        return 1  # The pace is that of whole rounds.

    def useful_workers(self) -> float:
        return self.workers * self.totals["winners"] / max(self.totals["bidders"], 1)

    def propose_and_commit(self, workers: int, auction: Any, launch: Any) -> None:
        engine, propose = self.engine, propose_kernel(self.engine.build)
        inputs = self.space, auction, self.tuning
        engine.run(
            [
                partial(
                    engine.launch_blocks,
                    propose,
                    len(part),
                    *inputs,
                    memory.copy(launch, first=part.start),
                )
                for part in engine.shares(workers)
            ]
        )
        # Warp's atomics are not atomic between CPU threads, and these two are quick.
        for turn in range(TURNS):
            engine.launch_blocks(bid, workers, self.space, auction, launch, turn)
            engine.launch_blocks(commit, workers, self.space, auction, launch, turn)

    def _allocate(self, size: int) -> Any:
        engine, scalars = self.engine, self.engine.compiled.scalars
        if self.space is None or self.space.chains.shape[0] < size:
            self.space = engine.new_workspace(size, overlays=self.workers)
        keys = scalars["shift_count"] + scalars["group_count"] + scalars["continuity_set_count"]
        workers, device = size * self.workers, engine.device
        with engine.stream():
            return memory.struct(
                Auction,
                counts=wp.zeros(size, dtype=RoundCount, device=device),
                best_bids=torch.full((size, keys), int(NO_BID), device=engine.torch_device),
                proposals=wp.zeros(workers, dtype=Proposal, device=device),
                wanted=wp.empty((workers, OVERLAY_NODES), dtype=wp.vec4i, device=device),
                gumbel_quantiles=torch.from_numpy(np.rint(256 * GUMBEL))
                .int()
                .to(engine.torch_device),
            )
