"""Commands whose time and peak memory are measured (Linux or macOS)."""

import os
import subprocess
import sys
import time
from collections.abc import Container
from typing import Any

from hhc_gpu import InputError


def measured(
    command: list[str], statuses: Container[int] = (0,), **options: Any
) -> tuple[str, dict[str, Any]]:
    """Its output, time and peak memory. A child's peak starts at ours, so hold nothing large."""
    began = time.time()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as child:
        output = child.stdout.read() if child.stdout else ""
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode not in statuses:
        raise InputError(f"this ended with status {child.returncode}: {' '.join(command)}")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return output, {"began": began, "wall": time.time() - began, "memory": f"{peak / 1e9:.2f} GB"}
