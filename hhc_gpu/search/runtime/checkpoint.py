"""A search between two generations, as a NumPy archive. It holds no code and no pickles."""

import hashlib
import io
import json
import zipfile
from dataclasses import astuple, dataclass
from pathlib import Path

import numpy as np
import torch

from hhc_gpu.errors import InputError
from hhc_gpu.formats.files import write_whole
from hhc_gpu.model import Instance, Plan
from hhc_gpu.model.instance import MATRICES
from hhc_gpu.result import Progress
from hhc_gpu.search.chromosomes import Chromosomes
from hhc_gpu.settings import Settings

FORMAT_VERSION = 1
GENES = ("tours", "shifts", "holds", "pauses", "starts")  # As the file names them.
SAVE_EVERY_SECONDS = 2.0
MOST_BYTES = 64_000_000  # Of a population that is larger still, the best individuals are kept.


@dataclass(frozen=True)
class Checkpoint:
    chromosomes: Chromosomes
    missing_tasks: torch.Tensor  # For each task, whether the start plan lacked it.
    generation: int
    iterations: int
    seconds: float
    history: list[Progress]
    # False in a checkpoint of the first release, whose plans may break rules that it lacked.
    knows_care_rules: bool = True


@dataclass(frozen=True)
class Store:
    """Where one search keeps its checkpoint, and that search's fingerprint."""

    path: Path
    identity: str


def fingerprint(instance: Instance, settings: Settings, start: Plan | None) -> str:
    """Of all that shapes a search. Defaults are left out, so new keys do not change it."""
    digest = hashlib.sha256()
    digest.update(instance.model_dump_json(exclude=set(MATRICES), exclude_defaults=True).encode())
    for matrix in (instance.distances, instance.kilometres):
        digest.update(b"-" if matrix is None else np.ascontiguousarray(matrix).data)
    for key in MATRICES[2:]:
        if (matrix := getattr(instance, key)) is not None:
            digest.update(key.encode() + np.ascontiguousarray(matrix).tobytes())
    free = {"threads", "device", "seconds"}
    digest.update(settings.model_dump_json(exclude=free, exclude_defaults=True).encode())
    digest.update(start.model_dump_json(exclude_defaults=True).encode() if start else b"-")
    return digest.hexdigest()


def most_individuals(tasks: int) -> int:
    return max(MOST_BYTES // (4 * len(GENES) * tasks), 1)


def write(store: Store, checkpoint: Checkpoint) -> None:
    header = {
        "format_version": FORMAT_VERSION,
        "fingerprint": store.identity,
        "generation": checkpoint.generation,
        "iterations": checkpoint.iterations,
        "seconds": checkpoint.seconds,
        "knows_care_rules": checkpoint.knows_care_rules,
        "history": [astuple(entry) for entry in checkpoint.history],
    }
    genes = (tensor.cpu().numpy() for tensor in checkpoint.chromosomes)
    arrays = dict(zip(GENES, genes, strict=True))
    arrays["lacking"] = checkpoint.missing_tasks.cpu().numpy()
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    data = io.BytesIO()
    np.savez(data, allow_pickle=False, **arrays)
    write_whole(store.path, data.getvalue())


def read(store: Store) -> Checkpoint:
    path, identity = store.path, store.identity
    advice = "name another file, or delete this one to start afresh"
    try:
        with np.load(io.BytesIO(path.read_bytes()), allow_pickle=False) as archive:
            header = json.loads(archive["header"].tobytes())
            if header["format_version"] != FORMAT_VERSION:
                raise InputError(
                    "this checkpoint is from a newer hhc-gpu; upgrade to resume it", str(path)
                )
            if header["fingerprint"] != identity:
                cause = "this checkpoint is of another instance, start plan, seed or settings"
                raise InputError(f"{cause}; {advice}", str(path))
            return Checkpoint(
                Chromosomes(
                    *(torch.from_numpy(archive[name].astype(np.int32, order="C")) for name in GENES)
                ),
                torch.from_numpy(
                    archive["lacking"].astype(bool).reshape(archive["tours"].shape[1:])
                ),
                int(header["generation"]),
                int(header["iterations"]),
                float(header["seconds"]),
                [Progress(*entry) for entry in header["history"]],
                bool(header.get("knows_care_rules")),
            )
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}", str(path)) from error
    except (ValueError, KeyError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile) as error:
        raise InputError(f"this is not a whole checkpoint; {advice}", str(path)) from error
