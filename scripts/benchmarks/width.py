"""What many workers make of one budget of depth. The CPU simulates them, one after another.

    width.py INSTANCE --workers 256 --depth 3000 -o PLAN
    width.py INSTANCE --workers 2,8,64 --depth 20000 --merge regions

It runs the search of a GPU with that many blocks or, with `--merge regions`, of that many threads.
Depth is the number of ruin-and-recreate iterations that must follow one another after the first
plans are built. A round of bids counts as one iteration, or as more if its slowest worker moved
more tasks than the largest ruin of strings does. No clock is read, so a seed gives one plan.
"""

import sys
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import get_args

if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import hhc_gpu
from benchmarks.common import arguments, markdown
from hhc_gpu import Instance, Result, Settings
from hhc_gpu.compiler import compile_instance
from hhc_gpu.search.genetic.schedule import COOLING_STAGES
from hhc_gpu.search.genetic.sizing import Resources, choose_sizes
from hhc_gpu.search.run import search
from hhc_gpu.search.runtime.budget import Budget
from hhc_gpu.search.runtime.progress import Monitor
from hhc_gpu.settings import Genetic, Merge
from hhc_gpu.solving.finishing import finish
from hhc_kernels.merge.rounds import ITERATION_TASKS

HEADER = ["Workers", "Plans", "Depth", "Seed", "Cost"]
ROUND_HEADERS = {
    "bids": ["Rounds", "Bidders a round", "Winners a round", "Slowest worker against the mean"],
    "regions": ["Rounds", "Regions taken back"],
}


def simulate(
    instance: Instance, settings: Settings, workers: int, depth: int
) -> tuple[Result, Mapping[str, int]]:
    """The result, and the totals of its rounds over all plans."""
    compiled = compile_instance(instance)
    on_cpu = settings.genetic.merge == "regions"
    sizes = choose_sizes(compiled, settings.genetic, on_cpu, Resources(workers, depth, pace=1))
    stages = min(COOLING_STAGES, depth)
    # A stage of bids ends with the round that reaches its depth, which may pass it by a little.
    spare = int(sizes.merge == "bids" and depth > 2 * stages)
    genetic = {
        "population": sizes.population,
        "workers": sizes.workers,
        "founding": sizes.initial_share,
        "iterations": depth // stages - spare,
    }
    settings = settings.model_copy(
        update={"generations": stages - 1, "genetic": settings.genetic.model_copy(update=genetic)}
    )
    budget = Budget(None, settings.generations, threading.Event())
    monitor = Monitor(compiled, budget, None)
    found = search(compiled, settings, budget, monitor, "cpu", None, None)
    return finish(compiled, found, [], monitor), found.rounds


def describe(result: Result, rounds: Mapping[str, int], merge: Merge) -> tuple[str, list[str]]:
    """The depth that was used, and the cells under ROUND_HEADERS. Both are means over the plans."""
    plans, number = result.population, rounds.get("number", 0)
    if not number:
        return f"{result.iterations // max(plans, 1):,}", ["-"] * len(ROUND_HEADERS[merge])
    if merge == "regions":
        depth = result.iterations * number // rounds["regions"] // plans
        dropped = rounds["dropped"] / rounds["regions"]
        return f"{depth:,}", [f"{number // plans:,}", f"{dropped:.1%}"]
    workers = result.iterations / number
    return f"{rounds['depth'] // ITERATION_TASKS // plans:,}", [
        f"{number // plans:,}",
        f"{rounds['bidders'] / number:.1f}",
        f"{rounds['winners'] / number:.1f}",
        f"{rounds['slowest_work'] * workers / rounds['work']:.1f} times",
    ]


def main() -> None:
    parser = arguments.parser(__doc__)
    parser.add_argument("instance", type=Path)
    parser.add_argument("--workers", type=arguments.integers, required=True, help="in all")
    parser.add_argument("--depth", type=int, required=True)
    parser.add_argument("-o", "--output", type=Path, help="for the plan; of several, the best")
    parser.add_argument("--merge", choices=get_args(Merge), default="bids")
    parser.add_argument("--seeds", "--seed", type=arguments.integers, default=[0])
    parser.add_argument("--threads", type=int, help="that simulate the workers")
    args = parser.parse_args()
    if min(args.depth, *args.workers) < 1 or not args.workers or not args.seeds:
        parser.error("--workers and --depth must be at least 1, and --seeds must name a seed")
    instance = hhc_gpu.read(args.instance)
    results, table = [], []
    for workers in args.workers:
        for seed in args.seeds:
            settings = Settings(seed=seed, threads=args.threads, genetic=Genetic(merge=args.merge))
            result, rounds = simulate(instance, settings, workers, args.depth)
            depth, cells = describe(result, rounds, args.merge)
            cost = f"{result.objective:,.1f}" + ("" if result.valid else ", not valid")
            results.append(result)
            table.append([workers, result.population, depth, seed, cost, *cells])
    markdown.print_table(args.instance.name, [*HEADER, *ROUND_HEADERS[args.merge]], table)
    best = min(results, key=lambda result: result.verdict.rank)
    if args.output:
        hhc_gpu.write_plan(instance, best.plan, args.output)
    sys.exit(0 if best.valid else 1)


if __name__ == "__main__":
    arguments.run(main)
