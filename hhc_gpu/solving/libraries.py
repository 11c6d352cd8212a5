"""Imports the libraries of a search, as quickly as that can be done."""

import ctypes
import importlib
import importlib.util
import os
import sys
import threading
from pathlib import Path

from hhc_gpu.solving.garbage import age_all, no_collection

SEARCH = "hhc_gpu.search.run"
KERNELS = ("hhc_kernels.evaluation.decode", "hhc_kernels.search.educate")


def import_search(with_solver: bool = False) -> None:
    """PyTorch, Warp and the kernels, and `with_solver` SciPy's for exact start times."""
    with no_collection():
        known = len(sys.modules)
        # Libraries load one at a time, so Warp's come first. The kernels are then plain Python.
        importlib.import_module("hhc_kernels")
        if "torch" not in sys.modules:
            loader = threading.Thread(target=_load_native_torch, name="hhc-torch")
            loader.start()
            for name in KERNELS:
                importlib.import_module(name)
            loader.join()
        importlib.import_module(SEARCH)
        if with_solver:
            importlib.import_module("scipy.optimize")
        if len(sys.modules) > known:
            age_all()


def _load_native_torch() -> None:
    """What `import torch` loads first, but without the GIL. If this fails, the import says why.

    A build for CUDA is left alone, since it has its own ways to find its libraries.
    """
    spec = importlib.util.find_spec("torch")
    if sys.platform != "linux" or spec is None or spec.origin is None:
        return
    folder = Path(spec.origin).with_name("lib")
    if (folder / "libtorch_cuda.so").exists() or (folder / "libtorch_hip.so").exists():
        return
    dlopen = getattr(ctypes.CDLL(None), "dlopen", None)  # `ctypes.CDLL` itself holds the GIL.
    if dlopen is not None:
        dlopen(bytes(folder / "libtorch_global_deps.so"), os.RTLD_NOW | os.RTLD_GLOBAL)
        dlopen(bytes(folder / "libtorch_cpu.so"), os.RTLD_NOW)
