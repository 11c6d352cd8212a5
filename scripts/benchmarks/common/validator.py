"""An optional second judge of plans: the Python script that HHC_REFEREE names.

It is run as `SCRIPT INSTANCE PLAN` and prints JSON with a list of `violations`, and with the
`objective` of a day or the `components` of a Merate week. Without it, `check` alone judges.
"""

import json
import os
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

from hhc_gpu import InputError


def script() -> Path | None:
    path = os.environ.get("HHC_REFEREE")
    if path and not os.path.isfile(path):
        raise InputError("there is no such file; correct or unset HHC_REFEREE", path)
    return Path(path) if path else None


def objection(
    instance: Path, plan: Path, ours: Mapping[str, float], *options: str, tolerance: float = 1e-3
) -> str:
    """Why the validator refuses the plan or `ours`, its figures. Empty if it agrees or is absent.

    The default tolerance allows for a cost that is printed to four decimals.
    """
    if script() is None:
        return ""
    command = [sys.executable, str(script()), str(instance), str(plan), *options]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    try:
        verdict = json.loads(done.stdout)
    except ValueError:
        return f"the validator gave no verdict: {done.stderr.strip()[-200:]}"
    if verdict["violations"]:
        return f"the validator refuses it: {verdict['violations'][0]}"
    theirs = verdict | verdict.get("components", {})
    for name, value in ours.items():
        if name not in theirs:
            return f"the validator gives no {name}"
        if abs(theirs[name] - value) > tolerance:
            return f"the validator makes {name} {theirs[name]}, not {value}"
    return ""
