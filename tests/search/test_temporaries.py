"""Our CUDA code starts its temporaries at zero, and is otherwise as Warp writes it."""

import re

import warp as wp
from warp._src.context import ModuleBuilder

from hhc_kernels.search.evict import evict
from hhc_kernels.support import temporaries


@wp.kernel(module="unique", enable_backward=False)
def foreign(values: wp.array[int]):
    values[wp.tid()] = values[0] + 1


def source(kernel, device):
    options = kernel.module.resolve_options(wp.config) | {"output_arch": 90}
    return ModuleBuilder(kernel.module, options, target=device).codegen(device)


def declarations(code):
    blocks = re.findall(r"// primal vars\n(.*?)// forward\n", code, re.DOTALL)
    return [line for block in blocks for line in block.splitlines() if "var_" in line]


def test_every_temporary_of_our_cuda_code_has_a_value():
    lines = declarations(source(evict, "cuda"))
    assert len(lines) > 100
    assert [line for line in lines if not (" = " in line or line.endswith("{};"))] == []


def test_nothing_else_in_it_changes(monkeypatch):
    ours = source(evict, "cuda")
    monkeypatch.setattr(temporaries, "zeroed", lambda body: body)
    warps = source(evict, "cuda")
    changed = [
        (old, new)
        for old, new in zip(warps.splitlines(), ours.splitlines(), strict=True)
        if old != new
    ]
    assert changed
    assert {old for old, _ in changed} <= set(declarations(warps))
    assert all(new == old.removesuffix(";") + "{};" for old, new in changed)


def test_cpu_code_and_other_packages_kernels_are_left_alone():
    for code in source(evict, "cpu"), source(foreign, "cuda"):
        assert declarations(code)
        assert not any(line.endswith("{};") for line in declarations(code))


def test_a_warp_without_that_generator_is_left_alone(monkeypatch):
    monkeypatch.delattr(wp._src.codegen, "codegen_func_forward")
    temporaries.zero_on_cuda()
    assert not hasattr(wp._src.codegen, "codegen_func_forward")
