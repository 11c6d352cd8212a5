"""Workers as actors on a Ray cluster, each with one GPU or a set of cores."""

import importlib
import logging
import os
import re
import socket
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest.mock import patch

from hhc_gpu.errors import InputError, MachineError
from hhc_gpu.settings import Device, gpu_number, usable_cores

LOCAL = "local"
LOOPBACK = "127.0.0.1"
CONNECT_SECONDS = 10
START_SECONDS = 10  # An actor that takes longer to exist is taken to be queued.
WAIT_SECONDS = 60.0
OBJECT_STORE_BYTES = 512 * 2**20
QUIET = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}

log = logging.getLogger("hhc_gpu")


@contextmanager
def on_loopback() -> Iterator[Any]:
    """Ray, set so that the nodes started meanwhile listen on loopback and contact nobody.

    Left alone, Ray finds its address by opening a socket towards a public DNS server, and listens
    there. A head node also starts an API server that asks cloud metadata addresses where it is,
    even with the dashboard and usage reporting off. No option stops that, and a sweep does not
    need the server, so it is not started. If Ray renames either name, `patch` raises.
    """
    with patch.dict(os.environ, QUIET | {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}):
        ray = _import_ray()
        with (
            patch("ray._private.ray_constants.ENABLE_RAY_CLUSTER", False),
            patch("ray._private.node.Node.start_api_server"),
        ):
            yield ray


@contextmanager
def ray_pool(
    address: str, threads: int, workers: int | None, devices: set[Device], wait: float
) -> Iterator["RayPool"]:
    """Join the cluster at `address`, or start one if that is "local", and leave it afterwards.

    `wait` is how many seconds the sweep waits while others hold all that it could use.
    """
    host, port = parse_address(address)
    with ExitStack() as stack:
        stack.enter_context(patch.dict(os.environ, QUIET))
        is_here = address == LOCAL or host in (LOOPBACK, "localhost")
        ray = stack.enter_context(on_loopback()) if is_here else _import_ray()
        if ray.is_initialized():
            raise InputError("this process is already on a Ray cluster; call ray.shutdown() first")
        options: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}
        if address == LOCAL:
            options |= {
                "num_cpus": usable_cores(),
                "resources": {"TPU": 0},  # Describing a TPU would ask the cloud's metadata server.
                "include_dashboard": False,
                "object_store_memory": OBJECT_STORE_BYTES,
            }
        elif host:
            _require_listener(host, port)
        stack.callback(ray.shutdown)
        try:
            ray.init(address, **options)
        except (ConnectionError, RuntimeError, ValueError) as error:
            raise InputError(f"cannot use the Ray cluster at {address}: {error}") from None
        pool = RayPool(ray, threads, workers, devices, wait)
        if not pool.slots(None):
            needed = _in_words(threads, _gpus_needed(devices))
            raise InputError(f"no node of the Ray cluster at {address} has {needed}")
        yield pool


def parse_address(address: str) -> tuple[str, int]:
    """The head node's host and port, or no host where Ray is to start or find the cluster."""
    if address in (LOCAL, "auto"):
        return "", 0
    match = re.fullmatch(r"([\w.-]+|\[[\da-fA-F:]+\]):(\d{1,5})", address, re.ASCII)
    if not match or not 0 < int(match[2]) < 2**16:
        raise InputError(f"the Ray address {address!r} must be 'local', 'auto' or HOST:PORT")
    return match[1].strip("[]"), int(match[2])


class RayPool:
    """A worker slot for each GPU of a node or, on a node with none, for each set of cores."""

    def __init__(
        self,
        ray: Any,
        threads: int,
        workers: int | None,
        devices: set[Device],
        wait: float = WAIT_SECONDS,
    ) -> None:
        self._ray = ray
        self._wait = wait
        self._has_warned = False
        self._started: dict[str, RayWorker] = {}
        self._threads = threads
        self._workers = workers
        self._devices = devices
        self._gpus: dict[str, int] = {}
        worker = importlib.import_module("hhc_gpu.sweeping.execution.worker")
        self._actor = ray.remote(worker.Solver)

    def slots(self, gpus: int | None) -> list[str]:
        try:
            nodes = self._ray.nodes()
        except self._ray.exceptions.RayError as error:
            raise InputError(f"the Ray cluster was lost; run the sweep again ({error})") from None
        counts = {}
        for node in nodes:
            if node["Alive"]:
                count, each = slots_on(node["Resources"], self._threads, self._devices)
                counts[node["NodeID"]], self._gpus[node["NodeID"]] = count, each
        # In the order first seen, so that under `workers` a new node displaces no busy slot.
        slots = [f"{node}/{n}" for node in self._gpus for n in range(counts.get(node, 0))]
        if self._workers is None:
            return slots
        # A slot that others hold does not count towards `workers`.
        queued = {slot for slot, worker in self._started.items() if worker.is_queued()}
        return slots[: self._workers + len(queued)]

    def start_worker(self, slot: str) -> "RayWorker":
        node = slot.partition("/")[0]
        strategies = self._ray.util.scheduling_strategies
        actor = self._actor.options(
            num_cpus=self._threads,
            num_gpus=self._gpus[node],
            scheduling_strategy=strategies.NodeAffinitySchedulingStrategy(node, soft=False),
        )
        self._started[slot] = RayWorker(self._ray, actor.remote())
        return self._started[slot]

    def all_queued(self, seconds: float) -> None:
        if self._has_warned and seconds < self._wait:
            return
        free = self._ray.available_resources()
        cause = (
            "no worker has started on the Ray cluster, whose resources seem to be held by other "
            f"jobs: one needs {_in_words(self._threads, min(self._gpus.values()))} on one node, "
            f"and {free.get('CPU', 0):g} core(s) and {free.get('GPU', 0):g} GPU(s) are free in all"
        )
        if seconds >= self._wait:
            raise MachineError(f"{cause}. Run the sweep again later, or with a longer --ray-wait")
        log.warning("So far %s. Waiting for up to %g s.", cause, self._wait)
        self._has_warned = True


def _in_words(cores: int, gpus: int) -> str:
    return f"{cores} core(s)" + {0: "", 1: " and a GPU"}.get(gpus, f" and {gpus} GPUs")


def slots_on(resources: dict[str, float], threads: int, devices: set[Device]) -> tuple[int, int]:
    """How many workers a node holds, and how many GPUs each takes."""
    sets, gpus = int(resources.get("CPU", 0)) // threads, int(resources.get("GPU", 0))
    needed = _gpus_needed(devices)
    if needed > 1:  # Ray renumbers the GPUs that a worker takes, unless it takes them all.
        return min(sets, int(gpus >= needed)), gpus
    if needed or (gpus and "auto" in devices):
        return min(sets, gpus), 1
    return sets, 0


def _gpus_needed(devices: set[Device]) -> int:
    """How many a worker must see to find each device that is asked for."""
    return max(((gpu_number(name) or 0) + 1 for name in devices - {"auto", "cpu"}), default=0)


class RayWorker:
    def __init__(self, ray: Any, actor: Any) -> None:
        self._ray = ray
        self._actor = actor
        self._exists: Future[Any] = actor.__ray_ready__.remote().future()
        self._due = time.monotonic() + START_SECONDS

    def is_queued(self) -> bool:
        return not self._exists.done() and time.monotonic() > self._due

    def call(self, method: str, argument: object) -> Future[Any]:
        future: Future[Any] = getattr(self._actor, method).remote(argument).future()
        return future

    def close(self) -> None:
        self._ray.kill(self._actor)


def _import_ray() -> Any:
    try:
        return importlib.import_module("ray")
    except ImportError:
        raise InputError("Ray is not installed; install the extra hhc-gpu[ray]") from None


def _require_listener(host: str, port: int) -> None:
    """Ray itself would try a wrong address for minutes."""
    try:
        socket.create_connection((host, port), CONNECT_SECONDS).close()
    except (OSError, UnicodeError) as error:
        raise InputError(f"no Ray cluster answers at {host}:{port} ({error})") from None
