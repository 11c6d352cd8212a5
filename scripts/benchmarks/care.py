"""A coordinator's figures for a week under the rules of real care.

    care.py INSTANCE --seconds 10,60 --seeds 1,2,3 --priorities balanced,continuity -o FOLDER

Spreads are of the visits that take place three times or more. Travel and waiting are those between
a route's stops. With `-o`, each plan is written to that folder.
"""

import resource
import sys
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from statistics import mean, median

if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import hhc_gpu
from benchmarks.common import arguments, markdown
from hhc_gpu import Instance, Result, Settings
from hhc_gpu.evaluation.gaps import steady_series, time_of_day
from hhc_gpu.evaluation.occurrences import occurrences
from hhc_gpu.evaluation.routes import evaluate_routes
from hhc_gpu.model.base import TICKS

HOUR = 60 * TICKS


def figures(instance: Instance, result: Result) -> dict[str, float]:
    routes, components = evaluate_routes(instance, result.plan), result.verdict.components
    served = occurrences(routes)
    calls = [stops[0] for given in served.values() for stops in given.values()]
    caregivers: dict[str, set[str]] = {}
    for stop in (stop for route in routes for stop in route.stops if stop.visit):
        caregivers.setdefault(stop.patient, set()).add(stop.caregiver)
    spreads = [
        (max(map(time_of_day, series)) - min(map(time_of_day, series))) / TICKS
        for visit, given in served.items()
        for series in steady_series(visit, given)
        if len(series) >= 3
    ]
    later_stops = [stop for route in routes for stop in route.stops[1:]]
    return {
        "Rules broken": len(result.verdict.violations),
        "Over 5 min late": sum(stop.lateness > 5 * TICKS for stop in calls),
        "Caregivers a patient": round(mean(map(len, caregivers.values())), 2),
        "Median spread, min": median(spreads or [0]),
        "Spreads over 1 h": sum(spread > 60 for spread in spreads),
        "Travel, h": round(sum(stop.leg for stop in later_stops) / HOUR, 1),
        "Waiting, h": round(sum(stop.wait for stop in later_stops) / HOUR, 1),
        "Past the shift, h": round(components["total_extra_time"] / 60, 1),
        "Guarantee unused, h": round(components["unused_guaranteed_time"] / 60, 1),
    }


def main() -> None:
    parser = arguments.parser(__doc__)
    parser.add_argument("instance", type=Path)
    parser.add_argument("--seconds", type=arguments.numbers, default=[60])
    parser.add_argument("--seeds", type=arguments.integers, default=[1])
    parser.add_argument("--priorities", type=arguments.words, default=["balanced"])
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("-o", "--output", type=Path)
    options = parser.parse_args()
    stated = hhc_gpu.read(options.instance)

    def runs() -> Iterator[dict[str, object]]:
        for name, seconds, seed in product(options.priorities, options.seconds, options.seeds):
            instance = stated.with_priorities(name)
            settings = Settings(seconds=seconds, seed=seed, threads=options.threads)
            result = hhc_gpu.solve(instance, settings)
            if options.output:
                options.output.mkdir(parents=True, exist_ok=True)
                file = options.output / f"{name}.{seconds:g}.{seed}.json"
                hhc_gpu.write_plan(instance, result.plan, file)
            run = {"Priorities": name, "Seconds": f"{seconds:g}", "Seed": seed}
            yield run | {"Cost": round(result.objective), **figures(instance, result)}

    rows = list(runs())
    markdown.print_table(str(options.instance.name), list(rows[0]), [[*r.values()] for r in rows])
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB.")
    markdown.print_machine()


if __name__ == "__main__":
    arguments.run(main)
