"""Run a validator of your choice on the plans that a benchmark kept.

    validate.py build/records --families mankowska,kummer -- COMMAND...

The paths of an instance and its plan are added to COMMAND. Our cost is printed above its output,
for you to compare. The exit status is 1 if COMMAND failed on any plan.
"""

import subprocess
import sys
from pathlib import Path

if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks.common import arguments, runs
from hhc_gpu import InputError
from hhc_gpu.sweeping import read_rows


def main() -> None:
    parser = arguments.parser(__doc__)
    parser.add_argument("out", type=Path, help="the --out of records, ablation or other_solvers")
    parser.add_argument("--families", type=arguments.words, required=True)
    parser.add_argument("command", nargs="+", help="the validator, after --")
    args = parser.parse_args()
    rows = [row for row in read_rows(args.out) if row.valid and row.family in args.families]
    if absent := set(args.families) - {row.family for row in rows}:
        raise InputError(f"it has no valid plan of {', '.join(sorted(absent))}", str(args.out))
    out, failed = args.out.resolve(), 0
    for row in rows:
        run = f"{row.instance}, {row.configuration}, seed {row.seed}"
        print(f"\n{run}: our cost is {row.objective}", flush=True)
        files = out / runs.INSTANCES / row.instance, out / row.plan
        try:
            failed += subprocess.run([*args.command, *files], check=False).returncode != 0
        except OSError as error:
            raise InputError(f"it cannot be run: {error.strerror}", args.command[0]) from None
    print(f"\nThe command failed on {failed} of {len(rows)} plans.")
    sys.exit(failed > 0)


if __name__ == "__main__":
    arguments.run(main)
