"""Home health care planning: `read` an instance, `solve` it, `check` a plan.

Names load when they are first used, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from hhc_gpu.checker import check as check
    from hhc_gpu.errors import InputError as InputError
    from hhc_gpu.formats import read as read
    from hhc_gpu.formats import read_plan as read_plan
    from hhc_gpu.formats import write as write
    from hhc_gpu.formats import write_plan as write_plan
    from hhc_gpu.formats.settings import read_settings as read_settings
    from hhc_gpu.model import *  # noqa: F403
    from hhc_gpu.replanning import master as master
    from hhc_gpu.replanning import quote as quote
    from hhc_gpu.replanning import replan as replan
    from hhc_gpu.replanning import solve_after as solve_after
    from hhc_gpu.result import Progress as Progress
    from hhc_gpu.result import Result as Result
    from hhc_gpu.search.decoder import Decoder as Decoder
    from hhc_gpu.settings import Settings as Settings
    from hhc_gpu.solving import solve as solve
    from hhc_gpu.sweeping import sweep as sweep
else:
    # No name here may also be that of a submodule: importing the module would replace it.
    _NAMES = {
        "checker": "check",
        "errors": "InputError",
        "formats": "read read_plan write write_plan",
        "formats.settings": "read_settings",
        "model": "Absence After Caregiver Instance Lag LunchBreaks Metadata Patient Period Pin "
        "Plan RequiredService Route Rules Service Shift Slot Stop Synchronization TerminalPoint "
        "TravelEstimate Verdict Violation Visit Window",
        "replanning": "master quote replan solve_after",
        "result": "Progress Result",
        "search.decoder": "Decoder",
        "settings": "Settings",
        "solving": "solve",
        "sweeping": "sweep",
    }
    _MODULES = {name: module for module, names in _NAMES.items() for name in names.split()}
    __all__ = sorted(_MODULES)

    def __getattr__(name):
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
        return globals()[name]

    def __dir__():
        return [*__all__, "__version__"]
