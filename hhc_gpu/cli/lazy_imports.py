"""Puts off the parts of PyTorch and NumPy that get imported though no search uses them.

Each is still loaded as soon as anything in it is asked for. Only the `hhc` command does this,
since it has its process to itself.
"""

import sys
from collections.abc import Sequence
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

# Putting a part off changes the order of the others' imports, so other versions are left alone.
TESTED = {"numpy": "2.4.", "torch": "2.13."}
UNUSED = frozenset(
    {
        "numpy.f2py",
        "numpy.polynomial",
        "numpy.testing",
        "torch._meta_registrations",  # Shapes without data, for PyTorch's own compiler.
        "torch.distributions",
        "torch.export",
        "torch.masked",
        "torch.nn.intrinsic",
        "torch.nn.qat",
        "torch.nn.quantizable",
        "torch.nn.quantized",
        "torch.optim",
        "torch.profiler",
        "torch.quantization",
        "torch.utils.data",
    }
)


class _LazyLoader(SourceFileLoader):
    """Unlike importlib's, it is not set off by `inspect`, which reads each module's `__file__`."""

    def exec_module(self, module: ModuleType) -> None:
        def load(name: str) -> Any:
            if name.startswith("__") and name != "__all__":
                raise AttributeError(name)
            del vars(module)["__getattr__"]
            SourceFileLoader.exec_module(self, module)
            return getattr(module, name)

        vars(module)["__getattr__"] = load


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in UNUSED or not _is_tested(name.partition(".")[0]):
            return None
        spec = PathFinder.find_spec(name, path)
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _LazyLoader(name, spec.loader.path)
        return spec


@cache
def _is_tested(package: str) -> bool:
    """Both packages define their version before they import these parts."""
    return str(getattr(sys.modules[package], "__version__", "")).startswith(TESTED[package])


def put_off_unused() -> None:
    sys.meta_path.insert(0, _Finder())
