"""Decode throughput by population size and threads, beside plain PyTorch operations.

    python scripts/benchmarks/decode.py INSTANCE [--sizes 16 256 4096]

The PyTorch version does less: one pass, travel and lateness only, and no links. The kernel settles
links and returns every component. Times are the best of several runs, in ns a visit.
Two separate engines, each on a thread and half the batch, show what the two cores can give at most.
"""

import argparse
import time
from functools import partial
from timeit import timeit

import torch

from hhc_gpu import read
from hhc_gpu.compiler import compile_instance
from hhc_gpu.search.annealing.education import Educator
from hhc_gpu.search.annealing.pacing import AnnealingRun
from hhc_gpu.search.annealing.temperature import cost_scales
from hhc_gpu.search.chromosomes import Chromosomes
from hhc_gpu.search.runtime.engine import Engine
from hhc_gpu.settings import Education

DISTINCT = 256
SECONDS = 1.5


def plain_decode(compiled, batch):
    tables = compiled.tables
    place, opens, due, busy = (
        torch.from_numpy(tables["tasks"][name].copy()).long()
        for name in ("place", "opens", "due", "busy")
    )
    minutes, side = torch.from_numpy(tables["minutes"]).long(), compiled.scalars["places"]
    here = torch.from_numpy(tables["shifts"]["origin"].copy()).long().repeat(len(batch), 1)
    home, clock = here.clone(), torch.zeros_like(here)
    travel, late = (torch.zeros(len(batch), 1, dtype=torch.int64) for _ in range(2))
    tours = batch.tours.long()
    for task, shift in zip(
        tours.T[:, :, None], batch.shifts.gather(1, tours).long().T[:, :, None], strict=True
    ):
        there = place[task]
        leg = minutes[here.gather(1, shift) * side + there]
        start = torch.maximum(clock.gather(1, shift) + leg, opens[task])
        travel += leg
        late += (start - due[task]).clamp(min=0)
        clock.scatter_(1, shift, start + busy[task])
        here.scatter_(1, shift, there)
    return travel.flatten() + minutes[here * side + home].sum(dim=1), late


def best_seconds(works):
    """The works take turns, so that other load on the machine slows them alike."""
    rounds, began = [], time.perf_counter()
    while len(rounds) < 3 or time.perf_counter() - began < SECONDS:
        rounds.append([timeit(work, number=1) for work in works])
    return [min(times) for times in zip(*rounds, strict=True)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instance", help="a classic instance")
    parser.add_argument("--sizes", type=int, nargs="+", default=[16, 256, 4096])
    options = parser.parse_args()
    torch.set_num_threads(1)
    compiled = compile_instance(read(options.instance))
    one, two = Engine(compiled, "cpu", 1), Engine(compiled, "cpu", 2)
    educator, seeds = Educator(two, Education()), torch.arange(DISTINCT)
    plans = educator.rebuild(Chromosomes.empty(DISTINCT, two.tasks, two.torch_device), seeds)
    plans = educator.educate(plans, AnnealingRun(cost_scales(compiled).cooling(1, 0.1), seeds, 300))
    assert torch.equal(plain_decode(compiled, plans)[0], one.decode(plans).components[:, 0])
    apart = Engine(compile_instance(read(options.instance))), Engine(compiled)
    print("| Population | PyTorch | Kernel | Two threads | Speed-up | Of two separate engines |")
    print("| --- | --- | --- | --- | --- | --- |")
    for size in options.sizes:
        rows = torch.arange(size) % DISTINCT
        batch = plans.take(rows)
        halves = zip(apart, map(plans.take, rows.chunk(2)), strict=True)
        both = partial(two.run, [partial(engine.decode, half) for engine, half in halves])
        times = best_seconds([partial(plain_decode, compiled, batch)])
        times += best_seconds([partial(one.decode, batch), partial(two.decode, batch), both])
        plain, single, double, separate = (seconds * 1e9 / size / one.tasks for seconds in times)
        speeds = f"{plain:.1f} | {single:.1f} | {double:.1f}"
        print(f"| {size} | {speeds} | {single / double:.2f} | {single / separate:.2f} |")


if __name__ == "__main__":
    main()
