"""The builds of a kernel, and the options with which each is compiled.

The large kernels have several builds from the one source, and a problem takes the smallest that
will do. A build is a constant in the C++ that Warp writes, so the compiler drops what it leaves
out before spending time on it. `data.uses` and `data.rules` say what that is.
"""

from typing import Any

import warp as wp

PLAIN = 0  # Travel, lateness, links, skills and hard windows only.
PUBLISHED = 1  # All that the published problems have.
FULL = 2  # With the rules of real care too.
BUILDS = {"plain": PLAIN, "published": PUBLISHED, "full": FULL}

# Warp's indexing wraps negative indices, and multiplies by a stride that it has to look up. These
# overloads are a better match for the arrays in generated code, which are not `const`, and do
# neither. A debug build goes without them, since Warp's own check the bounds.
_FAST_INDEXING = """
#ifdef NDEBUG
namespace wp {
#define HHC_INLINE template <typename T> CUDA_CALLABLE WP_FORCEINLINE
#ifdef HHC_INTERLEAVED
HHC_INLINE T* element(T* row, int i, int stride) { return (T*)((char*)row + i * size_t(stride)); }
#else
HHC_INLINE T* element(T* row, int i, int) { return row + i; }
#endif
HHC_INLINE T* address(array_t<T>& a, int i) { return element(a.data, i, a.strides[0]); }
HHC_INLINE T* address(array_t<T>& a, int i, int j)
{
    return element((T*)((char*)a.data + i * size_t(a.strides[0])), j, a.strides[1]);
}
HHC_INLINE T& index(array_t<T>& a, int i) { return *address(a, i); }
HHC_INLINE T& index(array_t<T>& a, int i, int j) { return *address(a, i, j); }
HHC_INLINE void array_store(array_t<T>& a, int i, T value) { *address(a, i) = value; }
HHC_INLINE void array_store(array_t<T>& a, int i, int j, T value) { *address(a, i, j) = value; }
}
#endif
"""

# The large functions are marked `inline=True`, for a GPU to keep a plan's state in registers. On
# the CPU that gains little and doubles the time to compile, so there they are never inlined.
_KEEP_LARGE_FUNCTIONS_APART = "#undef WP_FORCEINLINE\n#define WP_FORCEINLINE WP_NOINLINE\n"

# The kernels follow linked lists, so vectorising and unrolling only cost time. Kernels can be
# compiled side by side only if their `-mllvm` options are the same.
CPU_FLAGS = (
    "-march=native -mllvm=-inline-threshold=1000 -fno-vectorize -fno-slp-vectorize "
    "-fno-unroll-loops -w -discard-value-names -disable-lifetime-markers -disable-llvm-verifier"
)
# For the small kernels, which have one build and take arrays of any layout.
MODULE_OPTIONS = {"enable_backward": False, "cpu_compiler_flags": CPU_FLAGS}


def build_options(
    build: int, *, overlay: bool = False, decodes: bool = False, interleaved: bool = False
) -> dict[str, Any]:
    """The module options of a large kernel, in which no index may be negative.

    Unless the kernel is `interleaved`, the last axis of every array must be contiguous.
    """
    facts = {
        "HHC_PLAIN": build == PLAIN,
        "HHC_NO_CARE_RULES": build != FULL,
        "HHC_OVERLAY": overlay,
        "HHC_DECODES": decodes,
        "HHC_INTERLEAVED": interleaved,
    }
    preamble = "".join(f"#define {name}\n" for name, holds in facts.items() if holds)
    preamble += _FAST_INDEXING
    sources = wp.ModuleBuildOptions(
        extra_cpu_preamble=preamble + _KEEP_LARGE_FUNCTIONS_APART, extra_cuda_preamble=preamble
    )
    return MODULE_OPTIONS | {"extra_build_options": sources}


def _is_defined(name: str) -> str:
    return f"#ifdef {name}\nreturn true;\n#else\nreturn false;\n#endif\n"


@wp.func_native(_is_defined("HHC_PLAIN"))
def is_plain() -> bool:
    return False


@wp.func_native(_is_defined("HHC_NO_CARE_RULES"))
def omits_care_rules() -> bool:
    return False


@wp.func_native(_is_defined("HHC_OVERLAY"))
def has_overlay() -> bool:
    """See `data.overlay`."""
    return False


@wp.func_native(_is_defined("HHC_DECODES"))
def is_decode() -> bool:
    """Decode counts every component, even one that has no price."""
    return False
