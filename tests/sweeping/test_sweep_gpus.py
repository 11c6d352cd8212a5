"""Where a local sweep's workers go, on a machine with three pretended GPUs."""

import threading
from concurrent.futures import Future

import pytest
import torch
import warp as wp

from hhc_gpu import InputError, Settings, sweep
from hhc_gpu.search.placement import candidate_device
from hhc_gpu.settings import device_to_try
from hhc_gpu.sweeping.execution import processes
from hhc_gpu.sweeping.execution.worker import Solver
from hhc_gpu.sweeping.runs import Outcome

GPUS, CORES = 3, 8


@pytest.fixture
def workers(monkeypatch):
    """Each worker starts as a real one does. Its runs only say which device they would try."""
    started, current = [], threading.local()
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(wp, "is_cuda_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: GPUS)
    monkeypatch.setattr(torch.cuda, "current_device", lambda: getattr(current, "gpu", 0))
    monkeypatch.setattr(torch.cuda, "set_device", lambda gpu: setattr(current, "gpu", gpu))
    monkeypatch.setattr(processes, "usable_cores", lambda: CORES)

    class Worker:
        def __init__(self, threads):
            self.gpu = 0
            started.append(self)

        def call(self, method, argument):
            current.gpu, future = self.gpu, Future()
            if method == "start":
                future.set_result(Solver().start(argument))
            else:
                device = candidate_device(argument.settings)
                future.set_result(
                    Outcome(status="valid", objective=1, history=((1, 1, True),), device=device)
                )
            self.gpu = current.gpu
            return future

        def is_queued(self):
            return False

        def close(self):
            pass

    monkeypatch.setattr(processes, "LocalWorker", Worker)
    return started


def devices_used(tmp_path, **options):
    (tmp_path / "day.json").write_text("{}")
    rows = sweep(tmp_path / "day.json", tmp_path / "out", seeds=range(12), **options).rows
    return sorted({row.device for row in rows})


@pytest.mark.parametrize(
    ("options", "gpus_of_workers", "used"),
    [
        ({"seconds": 5}, [0, 1, 2], ["cuda:0", "cuda:1", "cuda:2"]),
        ({"generations": 1, "device": "cuda"}, [0, 1, 2], ["cuda:0", "cuda:1", "cuda:2"]),
        ({"seconds": 5, "workers": 5}, [0, 1, 2, 0, 1], ["cuda:0", "cuda:1", "cuda:2"]),
        ({"seconds": 5, "threads": 4}, [0, 1], ["cuda:0", "cuda:1"]),  # The cores hold two.
        ({"device": "cuda:2"}, [0], ["cuda:2"]),
        ({"device": "cpu"}, [0] * CORES, ["cpu"]),
        ({"seconds": 1}, [0] * CORES, ["cpu"]),  # `auto` leaves these two to the CPU.
        ({"generations": 1}, [0] * CORES, ["cpu"]),
    ],
)
def test_workers_are_spread_over_the_gpus(workers, tmp_path, options, gpus_of_workers, used):
    assert devices_used(tmp_path, **options) == used
    assert [worker.gpu for worker in workers] == gpus_of_workers


def test_a_gpu_that_is_not_there_ends_the_sweep(workers, tmp_path):
    with pytest.raises(InputError, match="there is no GPU 3"):
        devices_used(tmp_path, device="cuda:3")


@pytest.mark.parametrize("generations", [None, 0, 3])
@pytest.mark.parametrize("seconds", [1.9, 2, 60])
def test_a_sweep_expects_the_cpu_exactly_where_a_search_insists_on_it(
    workers, seconds, generations
):
    settings = Settings(seconds=seconds, generations=generations)
    assert (device_to_try(settings) == "cpu") == (candidate_device(settings) == "cpu")
