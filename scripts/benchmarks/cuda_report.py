"""Compile every kernel to cubins, and print its registers, spills and local memory.

    python scripts/benchmarks/cuda_report.py [--arch 80 90 120] [--kernels propose educate]

Needs no GPU and no CUDA toolkit: the figures are read from the cubins' attributes and line tables.
Spills are stores and loads in the code. The hot ones are those in the modules of the inner loops,
and any of those makes the status 1.
"""

import argparse
import io
import struct
import tempfile
from bisect import bisect_right
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from elftools.dwarf.lineprogram import LineProgram
from elftools.dwarf.structs import DWARFStructs
from elftools.elf.elffile import ELFFile

SPECIALISED = ("educate", "propose", "educate-plain", "propose-plain", "decode", "decode-plain")
# These run between iterations, so none of their spills is hot. A row shows the most registers and
# local memory of any kernel in the module, and the spills of all.
SEVERAL_KERNELS = ("bids", "regions")
KERNELS = (*SPECIALISED, "evict", *SEVERAL_KERNELS)
REGISTER_COUNT, FRAME_SIZE, ANNOTATIONS = 0x2F, 0x11, 0x55  # Attributes of the .nv.info sections.
SIZED_VALUE = 4
SPILL_OR_REFILL = 1
# Scanning positions, propagating times and walking a route, with all that they call.
HOT = {"scan", "estimate", "summary", "start_times", "walk", "windows", "travel", "shift"}
HOT |= {"overlay"}  # All of those read the plan through it.


def attributes(cubin: Path) -> dict[int, list[tuple[int, int]]]:
    """The attributes whose values are pairs of numbers: a symbol or a kind, and its figure."""
    with cubin.open("rb") as file:
        sections = ELFFile(file).iter_sections()
        data = b"".join(s.data() for s in sections if s.name.startswith(".nv.info"))
    found: dict[int, list[tuple[int, int]]] = {REGISTER_COUNT: [], FRAME_SIZE: [], ANNOTATIONS: []}
    at = 0
    while at < len(data):
        form, attribute, size = struct.unpack_from("<BBH", data, at)
        at += 4
        if form == SIZED_VALUE:
            if attribute in found:
                found[attribute] += struct.iter_unpack("<II", data[at : at + size])
            at += size
    return found


def lines_at(cubin: Path, addresses: list[int]) -> list[tuple[str, int]]:
    """The module and line of each instruction. Code from Warp's headers counts to the one before.

    Addresses start afresh in each kernel, so this holds only for a cubin that has one.
    """
    with cubin.open("rb") as file:
        stream = io.BytesIO(ELFFile(file).get_section_by_name(".debug_line").data())
    structs = DWARFStructs(little_endian=True, dwarf_format=32, address_size=8)
    header = structs.Dwarf_lineprog_header.parse_stream(stream)
    program = LineProgram(header, stream, structs, stream.tell(), 4 + header["unit_length"])
    files = [Path(entry.name.decode()) for entry in header["file_entry"]]
    states = [entry.state for entry in program.get_entries() if entry.state]
    states = [state for state in states if files[state.file - 1].suffix == ".py"]
    starts = [state.address for state in states]
    found = (states[max(bisect_right(starts, address) - 1, 0)] for address in addresses)
    return [(files[state.file - 1].stem, state.line) for state in found]


def report(name: str, arch: int) -> tuple[str, int]:
    """A row of the table, and its spills in hot loops."""
    import warp as wp

    from hhc_gpu.search.runtime.engine import CUDA_LANES, DECODE_BLOCK
    from hhc_kernels.evaluation.decode import decode_kernel
    from hhc_kernels.merge.bids import bid
    from hhc_kernels.merge.propose import propose_kernel
    from hhc_kernels.merge.regions import draw_regions
    from hhc_kernels.search.educate import educate_kernel
    from hhc_kernels.search.evict import evict
    from hhc_kernels.support.specialisation import BUILDS

    wp.config.lineinfo = True
    base, _, build = name.partition("-")
    kernel, block = {
        "educate": (educate_kernel(BUILDS[build or "full"]), CUDA_LANES),
        "propose": (propose_kernel(BUILDS[build or "full"]), CUDA_LANES),
        "decode": (decode_kernel(build == "plain", True), DECODE_BLOCK),
        "evict": (evict, DECODE_BLOCK),
        "bids": (bid, CUDA_LANES),
        "regions": (draw_regions, 1),
    }[base]
    module = kernel.module
    module.options.update(block_dim=block, lineinfo=True)
    with tempfile.TemporaryDirectory() as folder:
        (cubin,) = wp.compile_aot_module(module, arch=arch, module_dir=folder, use_ptx=False)
        found = attributes(Path(cubin))
        spills = [address for kind, address in found[ANNOTATIONS] if kind == SPILL_OR_REFILL]
        sources = [] if name in SEVERAL_KERNELS else lines_at(Path(cubin), spills)
    hot = Counter(f"{module}.py:{line}" for module, line in sources if module in HOT)
    places = ", ".join(sorted(hot))
    in_loops = f"{hot.total()} ({places})" if hot else "0"
    registers, local = (max(n for _, n in found[key]) for key in (REGISTER_COUNT, FRAME_SIZE))
    row = f"| {name} | sm_{arch} | {registers} | {len(spills)} | {in_loops} | {local} |"
    return row, hot.total()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--arch", type=int, nargs="+", default=[80, 90, 120])
    parser.add_argument("--kernels", nargs="+", choices=KERNELS, default=KERNELS)
    parser.add_argument("--jobs", type=int, default=2, help="compilers that run at once")
    options = parser.parse_args()
    jobs = [(name, arch) for name in options.kernels for arch in options.arch]
    print("| Kernel | Target | Registers | Spills | In hot loops | Local memory, bytes |")
    print("| --- | --- | --- | --- | --- | --- |")
    hot_spills = 0
    with ProcessPoolExecutor(mp_context=get_context("spawn"), max_workers=options.jobs) as pool:
        for row, hot in pool.map(report, *zip(*jobs, strict=True)):
            print(row, flush=True)
            hot_spills += hot
    if hot_spills:
        raise SystemExit(f"The hot loops have {hot_spills} spills, and should have none.")


if __name__ == "__main__":
    main()
