"""How many individuals a search has, and how many workers educate each.

Workers go to one plan for as long as that plan can use them and is far from finished. What is left
goes to the population. In a search bounded by generations, all follows from the settings and the
instance, so that no machine changes the plan.
"""

import logging
import math
from dataclasses import dataclass

from hhc_gpu.compiler import Compiled
from hhc_gpu.search.annealing.bands import has_separate_days, most_regions, natural_regions
from hhc_gpu.search.annealing.temperature import served_tasks
from hhc_gpu.settings import Genetic, Merge

SMALL_PLAN_TASKS = 50  # Up to here, one education anneals the whole plan.
ANNEALING_ITERATIONS_PER_TASK = 640  # For a small plan. A larger one needs more for each task.
USUAL_PACE = 80_000  # Iterations a second of one thread, where none has been measured.
# Threads share a plan if one cannot make this share of the iterations that anneal it well.
LEAST_DEPTH = 0.15
# Regions that cut through a day keep tasks from caregivers who could take them. They pay only on
# large plans, and only if those are this many times further from finished.
LEAST_CUT_TASKS = 700
CUT_DAY_HANDICAP = 10
LARGE_PLAN_TASKS = 1000  # Under generations, regions are used from this size on.
COUNTED_WORKERS = {"regions": 4, "bids": 1024}  # In all, under generations.
USUAL_POPULATION = 4
MOST_ON_CPU = 24
INDIVIDUALS_PER_CHAIN = 8  # An independent chain is best given the time of this many individuals.
MAX_INITIAL_SHARE = 0.85
TASKS_PER_BIDDER = (20, 4)  # With the fewest workers that a plan gets, and with the most.
LEAST_BIDDERS = 5
BIDDING_POPULATION = 8

log = logging.getLogger("hhc_gpu")


@dataclass(frozen=True)
class Sizes:
    population: int
    workers: int  # For each individual.
    merge: Merge
    initial_share: float  # Of the budget, for the first individuals. Children get the rest.


@dataclass(frozen=True)
class Resources:
    """What a search bounded by seconds has: threads or a GPU's blocks, and the pace of each."""

    workers: int
    seconds: float
    pace: float = USUAL_PACE

    @property
    def iterations(self) -> float:
        return self.seconds * self.pace


def annealing_iterations(tasks: int) -> float:
    """How many iterations anneal one individual well."""
    return ANNEALING_ITERATIONS_PER_TASK * tasks * max(tasks / SMALL_PLAN_TASKS, 1)


def education_iterations(genetic: Genetic, tasks: int) -> int:
    """The length of one individual's education in one generation."""
    return genetic.iterations or min(1000 + 10 * tasks, 5000)


def choose_sizes(
    compiled: Compiled, genetic: Genetic, on_cpu: bool, resources: Resources | None
) -> Sizes:
    """`resources` is None in a search bounded by generations."""
    merge = genetic.merge or ("regions" if on_cpu else "bids")
    tasks = served_tasks(compiled)
    available = resources.workers if resources else COUNTED_WORKERS[merge]
    depth = resources.iterations / annealing_iterations(tasks) if resources else math.inf
    wanted = _workers_to_finish(compiled, resources, merge) if genetic.education else 1
    unfinished = wanted > 1
    useful = _evenly(min(wanted, natural_regions(compiled)), available) if unfinished else 1
    useful = min(useful, most_regions(compiled))
    if merge == "bids":
        useful = _bidders(tasks, available)
    if genetic.independent_chains or not genetic.education:
        useful = 1
    workers = genetic.workers or max(min(useful, available // (genetic.population or 1)), 1)
    if merge == "regions" and workers > (most := most_regions(compiled)):
        log.warning("There is room for %d regions, not genetic.workers = %d.", most, workers)
        workers = most
    share = _initial_share(genetic, depth)
    population = max(available // workers, 1)
    if resources and on_cpu and workers == 1 and not unfinished:
        population = _thread_population(genetic, resources, tasks, share * depth)
    elif not resources and merge == "regions" and not unfinished:
        population = USUAL_POPULATION
    population = genetic.population or population
    if unfinished and (population == 1 or workers > 1):
        share = 1.0  # Children would take the time that the first plans still need.
    return Sizes(population, workers, merge, share)


def _workers_to_finish(compiled: Compiled, resources: Resources | None, merge: Merge) -> int:
    """How many workers would anneal one plan well in the budget. 1 if one does well enough."""
    if compiled.instance.baseline:  # A replan changes one spot of a finished plan.
        return 1
    tasks = served_tasks(compiled)
    if resources is None:
        return COUNTED_WORKERS[merge] if tasks >= LARGE_PLAN_TASKS else 1
    depth = max(resources.iterations / annealing_iterations(tasks), 1e-9)
    if merge == "regions" and not has_separate_days(compiled):
        depth = depth * CUT_DAY_HANDICAP if tasks >= LEAST_CUT_TASKS else math.inf
    return math.ceil(1 / depth) if depth < LEAST_DEPTH else 1


def _bidders(tasks: int, blocks: int) -> int:
    """Each further worker of a plan wins less often, so a few plans share the blocks evenly."""
    least, most = (tasks // each for each in TASKS_PER_BIDDER)
    if least < LEAST_BIDDERS:
        return 1
    return _evenly(min(max(blocks // BIDDING_POPULATION, least), most), blocks)


def _evenly(workers: int, available: int) -> int:
    """The workers of each plan, once those that are too few for another plan have joined."""
    return available // max(available // workers, 1)


def _initial_share(genetic: Genetic, depth: float) -> float:
    """`founding`, or up to twice that if time is short."""
    if genetic.independent_chains:
        return 1.0
    needed = USUAL_POPULATION / max(depth, 1e-9)
    return max(genetic.founding, min(needed, 2 * genetic.founding, MAX_INITIAL_SHARE))


def _thread_population(genetic: Genetic, resources: Resources, tasks: int, depth: float) -> int:
    """As many as the threads can anneal well, if each can anneal `depth` of them."""
    threads, each = resources.workers, round(depth)
    if genetic.independent_chains:
        each //= INDIVIDUALS_PER_CHAIN
    else:
        # Selection among a few short runs beats fewer long ones.
        short_runs = round(depth * max(tasks / SMALL_PLAN_TASKS, 1))
        each = max(each, min(short_runs, USUAL_POPULATION // threads))
    return threads * max(min(each, MOST_ON_CPU // threads), 1)
