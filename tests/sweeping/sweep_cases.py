"""Made-up runs and rows, for the tests that need no search."""

from concurrent.futures import Future

from hhc_gpu.sweeping import Row
from hhc_gpu.sweeping.runs import Outcome


def row(instance="set/a.json", configuration="x", seed=0, objective=100.0, **given):
    fields = {
        "family": instance.rpartition("/")[0],
        "status": "valid",
        "history": ((1.0, objective, given.get("status", "valid") == "valid"),),
        "seconds": 1.0,
        **dict.fromkeys(("record", "generations", "iterations", "population", "patients")),
        **dict.fromkeys(("message", "record_source", "device", "host", "plan"), ""),
        "components": {},
        "versions": {},
    }
    return Row(
        instance=instance,
        configuration=configuration,
        seed=seed,
        objective=objective,
        **fields | given,
    )


class InstantPool:
    """Stands in for the processes. An instance's text is its cost, or "fatal" to its worker."""

    def __init__(self):
        self.jobs = []
        self.start = lambda: 0

    def slots(self, gpus):
        return ["a", "b"]

    def start_worker(self, slot):
        return self

    def call(self, method, argument):
        future = Future()
        try:
            future.set_result(self.start() if method == "start" else self._run(argument))
        except ChildProcessError as error:
            future.set_exception(error)
        return future

    def is_queued(self):
        return False

    def close(self):
        pass

    def _run(self, job):
        self.jobs.append(job)
        text = b"".join(job.files.values())
        if text == b"fatal":
            raise ChildProcessError("killed by signal 9")
        cost = float(text) + job.settings.seed
        outcome = Outcome(status="valid", objective=cost, seconds=1, history=((1, cost, True),))
        return outcome.model_copy(update={"plan_file": b"{}"})
