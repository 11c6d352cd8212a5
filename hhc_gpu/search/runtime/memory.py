"""The kernels' structs, filled with arrays on a device."""

import math
from functools import cache
from typing import Any

import numpy as np
import torch
import warp as wp

from hhc_gpu.compiler import Compiled
from hhc_gpu.search.chromosomes import Chromosomes
from hhc_kernels.data import state
from hhc_kernels.data.problem import Problem
from hhc_kernels.data.undo_log import NODE_LOG, NODE_MARGIN, ROUTE_LOG

CACHE_LINE = 128  # Rows are kept this far apart, or threads would fight over short ones.
PAGE = 4096  # A decode sweeps its rows, and prefetching runs on to the end of the page.
DECODE_ARRAYS = ("nodes", "routes", "workloads", "queue", "member_starts", "caregiver_stamps")


@cache
def _fields(struct: Any) -> dict[str, Any]:
    return {name: variable.type for name, variable in struct.vars.items()}


def upload(compiled: Compiled, device: str) -> Any:
    """The problem on a device. On the CPU its arrays are the compiler's own, not copies."""
    problem = Problem()
    uploaded: dict[int, Any] = {}
    for name, table in compiled.tables.items():
        if id(table) not in uploaded:
            kind = _fields(Problem)[name]
            host = np.ascontiguousarray(table)
            array = wp.array(
                ptr=host.ctypes.data, dtype=kind.dtype, shape=host.shape[: kind.ndim], device="cpu"
            )
            array.host_memory = host
            uploaded[id(table)] = array.to(device)
        setattr(problem, name, uploaded[id(table)])
    for name, value in compiled.scalars.items():
        setattr(problem, name, value)
    for name, record in compiled.records.items():
        for field, value in record.items():
            setattr(getattr(problem, name), field, value)
    return problem


def row_lengths(compiled: Compiled, lanes: int) -> dict[str, int]:
    """How long one individual's row of each workspace array is."""
    tasks, shifts = compiled.scalars["task_count"], compiled.scalars["shift_count"]
    caregivers, requests = compiled.scalars["caregiver_count"], compiled.scalars["request_count"]
    team = int(compiled.tables["groups"]["size"].max(initial=2))
    return {
        "iterations": 1,
        "nodes": tasks + 2 * shifts,
        "routes": shifts,
        "workloads": caregivers,
        "queue": 2 ** math.ceil(math.log2(tasks + 4 * NODE_MARGIN)),
        "member_starts": team,
        "caregiver_stamps": caregivers,
        "node_log": NODE_LOG,
        "route_log": ROUTE_LOG + 2 * shifts,
        "workload_log": ROUTE_LOG + 2 * shifts,
        "pending": requests,
        "pending_stamps": requests,
        "group_estimates": int(compiled.tables["requests"]["size"].max(initial=1)),
        "near_shifts": state.MAX_NEAR_SHIFTS,
        "shift_stamps": shifts,
        "candidates": state.MAX_CANDIDATES * team,
        "shortlists": state.LANE_SLOTS * lanes,
        "pairs": state.MAX_CANDIDATES**2,
        "selected": state.MAX_SELECTED,
        "dirty": tasks,
        "is_dirty": tasks,
        "unserved_seeds": state.MAX_UNSERVED_SEEDS,
    }


def bytes_per_individual(compiled: Compiled, lanes: int) -> int:
    return sum(
        length * int(wp.types.type_size_in_bytes(_fields(state.Workspace)[name].dtype))
        for name, length in row_lengths(compiled, lanes).items()
    )


def workspace(
    compiled: Compiled, size: int, device: str, lanes: int, interleaved: bool = False
) -> Any:
    """Room for `size` individuals. With no lanes it serves decode alone.

    Interleaving puts the same item of all individuals side by side, so that neighbouring threads
    of a decode read neighbouring memory. A block that educates one individual wants rows instead.
    """
    space = state.Workspace()
    space.chains = wp.zeros(size, dtype=state.Chain, device=device)
    space.jobs = wp.zeros(size, dtype=state.ScanJob, device=device)
    for name, needed in row_lengths(compiled, lanes).items():
        length = max(needed, 1) if lanes or name in DECODE_ARRAYS else 1
        dtype = _fields(state.Workspace)[name].dtype
        if not interleaved and name != "queue":
            length += (CACHE_LINE if lanes else PAGE) // wp.types.type_size_in_bytes(dtype) + 1
        if interleaved:
            setattr(space, name, wp.zeros((length, size), dtype=dtype, device=device).transpose())
        else:
            setattr(space, name, wp.zeros((size, length), dtype=dtype, device=device))
    return space


def genes(chromosomes: Chromosomes) -> Any:
    """A view of the tensors: kernels read and write them in place."""
    view = state.Genes()
    for name, tensor in zip(_fields(state.Genes), chromosomes, strict=True):
        setattr(view, name, wp.from_torch(tensor, dtype=wp.int32))
    return view


def field(array: Any, name: str) -> torch.Tensor:
    """A view of one 32-bit field of an array of structs. It is valid while the array lives."""
    offset = np.dtype(array.dtype.numpy_dtype()).fields[name][1]
    view = wp.array(
        ptr=array.ptr + offset,
        dtype=wp.int32,
        shape=array.shape,
        strides=array.strides,
        device=array.device,
    )
    return wp.to_torch(view)  # type: ignore[no-any-return]


def records(tensor: torch.Tensor, struct: Any) -> Any:
    """A view of a contiguous tensor of 64-bit integers, its last axis as one struct."""
    device = wp.device_from_torch(tensor.device)
    return wp.array(
        ptr=tensor.data_ptr(), dtype=struct, shape=tuple(tensor.shape[:-1]), device=device
    )
