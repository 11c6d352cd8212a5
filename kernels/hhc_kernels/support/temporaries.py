"""Starts the temporaries of our CUDA code at zero, which keeps spills out of the hot loops.

Warp declares a function's temporaries without values. The compiler for sm_80 and sm_90 leaves
one that is set under an `if` undefined on the other path, and the assembler then holds a register
for it all round the kernel's outermost loop. Warp has no option for this, so its code generator is
wrapped. No result depends on it: if a Warp release moves the generator, only the spills come back.
"""

import re
import sys
from typing import Any

DECLARATION = re.compile(r"^( +[\w:<>,* ]+ var_\d+);$", re.MULTILINE)
END_OF_DECLARATIONS = "// forward\n"
PACKAGE = __name__.partition(".")[0]


def zeroed(body: str) -> str:
    declarations, marker, statements = body.partition(END_OF_DECLARATIONS)
    return DECLARATION.sub(r"\1{};", declarations) + marker + statements if marker else body


def zero_on_cuda() -> None:
    """Other packages' kernels, and all CPU code, stay as Warp writes them."""
    codegen: Any = sys.modules.get("warp._src.codegen")
    generate = getattr(codegen, "codegen_func_forward", None)
    if generate is None:
        return

    def generate_zeroed(function: Any, *args: Any, **options: Any) -> str:
        body = generate(function, *args, **options)
        module = getattr(getattr(function, "func", None), "__module__", None) or ""
        ours = module.partition(".")[0] == PACKAGE
        return zeroed(body) if ours and options.get("device") == "cuda" else body

    codegen.codegen_func_forward = generate_zeroed
