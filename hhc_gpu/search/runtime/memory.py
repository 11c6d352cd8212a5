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
from hhc_kernels.data.overlay import OVERLAY_NODES, OVERLAY_ROUTES, OVERLAY_TABLE
from hhc_kernels.data.plan import Genes
from hhc_kernels.data.problem import Problem
from hhc_kernels.data.undo_log import NODE_LOG, NODE_MARGIN, ROUTE_LOG

CACHE_LINE = 128  # Rows are kept this far apart, or threads would fight over short ones.
PAGE = 4096  # A decode sweeps its rows, and prefetching runs on to the end of the page.
DECODE_ARRAYS = ("status", "nodes", "routes", "workloads", "queue", "member_starts", "known")
PLAN_ARRAYS = (
    "status",
    "nodes",
    "routes",
    "workloads",
    "unserved_seeds",
    "region_seeds",
    "dirty",
    "is_dirty",
    "start_ranges",
)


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


def row_lengths(compiled: Compiled, lanes: int, overlays: int = 0) -> dict[str, int]:
    """How long one row of each workspace array is, for plans with so many workers' overlays."""
    tasks, shifts = compiled.scalars["task_count"], compiled.scalars["shift_count"]
    caregivers, requests = compiled.scalars["caregiver_count"], compiled.scalars["request_count"]
    team = int(compiled.tables["groups"]["size"].max(initial=2))
    largest_patient = int(compiled.tables["continuity_sets"]["size"].max(initial=1))
    routes = max(shifts, caregivers) + overlays * OVERLAY_ROUTES
    lengths = {
        "status": 1,
        "nodes": tasks + 2 * shifts + overlays * OVERLAY_NODES,
        "routes": routes,
        "workloads": routes if overlays else caregivers,
        "unserved_seeds": state.MAX_UNSERVED_SEEDS,
        "region_seeds": tasks,
        "dirty": tasks,
        "is_dirty": tasks,
        "start_ranges": tasks * compiled.uses("gaps"),
        "broadcasts": 1,
        "iterations": 1,
        "overlay": 1,
        "queue": 2 ** math.ceil(math.log2(tasks + 4 * NODE_MARGIN)),
        "member_starts": team,
        "known": 2 * largest_patient,
        "hints": 1,
        "node_log": NODE_LOG,
        "route_log": ROUTE_LOG,
        "workload_log": ROUTE_LOG,
        "pending": max(requests, state.MAX_PENDING),
        "group_estimates": int(compiled.tables["requests"]["size"].max(initial=1)),
        "near_shifts": state.MAX_NEAR_SHIFTS,
        "candidates": state.MAX_CANDIDATES * team,
        "shortlists": state.LANE_SLOTS * lanes,
        "pairs": state.MAX_CANDIDATES**2,
        "selected": state.MAX_SELECTED,
    }
    if overlays:  # Nothing of a worker's grows with the plan.
        lengths |= {"overlay": OVERLAY_TABLE, "queue": OVERLAY_NODES, "pending": state.MAX_PENDING}
    return lengths


def bytes_per_individual(compiled: Compiled, lanes: int, overlays: int = 0) -> int:
    return sum(
        length
        * (1 if name in PLAN_ARRAYS else max(overlays, 1))
        * int(wp.types.type_size_in_bytes(_fields(state.Workspace)[name].dtype))
        for name, length in row_lengths(compiled, lanes, overlays).items()
    )


def workspace(
    compiled: Compiled,
    size: int,
    device: str,
    lanes: int,
    interleaved: bool = False,
    overlays: int = 0,
) -> Any:
    """Room for `size` plans, each with one worker or with `overlays`. No lanes: for decode alone.

    Interleaving puts the same item of all individuals side by side, so that neighbouring threads
    of a decode read neighbouring memory. A block that educates one individual wants rows instead.
    """
    space = state.Workspace()
    space.chains = wp.zeros(size, dtype=state.Chain, device=device)
    for name, needed in row_lengths(compiled, lanes, overlays).items():
        length = max(needed, 1) if lanes or name in DECODE_ARRAYS else 1
        rows = size if name in PLAN_ARRAYS else size * max(overlays, 1)
        dtype = _fields(state.Workspace)[name].dtype
        if not interleaved and name != "queue":
            length += (CACHE_LINE if lanes else PAGE) // wp.types.type_size_in_bytes(dtype) + 1
        if interleaved:
            setattr(space, name, wp.zeros((length, rows), dtype=dtype, device=device).transpose())
        else:
            setattr(space, name, wp.zeros((rows, length), dtype=dtype, device=device))
    return space


def struct(kind: Any, **fields: Any) -> Any:
    """One of the kernels' structs. Tensors become views, which kernels read and write in place."""
    filled = kind()
    for name, value in fields.items():
        setattr(filled, name, _view(name, value) if isinstance(value, torch.Tensor) else value)
    return filled


def _view(name: str, tensor: torch.Tensor) -> Any:
    """The large kernels do not look at the last axis's stride, so they would misread any but 1."""
    if tensor.numel() and tensor.shape[-1] > 1 and tensor.stride(-1) != 1:
        raise ValueError(f"the last axis of `{name}` is not contiguous")
    return wp.from_torch(tensor)


def copy(original: Any, **changes: Any) -> Any:
    """A struct with the same arrays and numbers, but for the changes."""
    kind = original._cls
    return struct(kind, **{name: getattr(original, name) for name in _fields(kind)} | changes)


def genes(chromosomes: Chromosomes, any_layout: bool = False) -> Any:
    """`any_layout` is for an interleaved kernel."""
    arrays = map(wp.from_torch, chromosomes) if any_layout else chromosomes
    return struct(Genes, **dict(zip(_fields(Genes), arrays, strict=True)))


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
