"""Fixtures for the public data, which is not part of the project."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# The same examples on every run and on any load.
settings.register_profile(
    "hhc", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("hhc")


def _from_environment(variable, what):
    if not os.environ.get(variable):
        pytest.skip(f"set {variable} to {what}")
    path = Path(os.environ[variable]).resolve()
    assert path.exists(), f"{variable} names {path}, which does not exist"
    return path


@pytest.fixture(scope="session")
def benchmarks():
    """The folder of public instances, plans and records."""
    return _from_environment("HHC_BENCHMARKS", "the folder of public benchmarks")


@pytest.fixture(scope="session")
def referee():
    """A script that judges a plan from outside the product: `SCRIPT INSTANCE PLAN`."""
    return _from_environment("HHC_REFEREE", "an independent validator script")


@pytest.fixture(scope="session")
def judge(referee):
    """The referee's verdict on an instance file and a plan file, as a dict."""

    def run(instance, plan, *options):
        command = [sys.executable, referee, instance, plan, *options]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        assert done.stdout, done.stderr
        return json.loads(done.stdout)

    return run
