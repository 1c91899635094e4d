"""Builds the Cython kernels. Everything else about the package is in pyproject.toml.

EIKONAL3D_CHECKED=1 builds with bounds checks and debugging symbols.
"""

import os
import platform
import shlex
import subprocess
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = Path("cython_ext")
GENERATED = Path("build/cython")
SHARED_SUPPORT = "eikonal3d._kernels._support"
CHECKED = os.environ.get("EIKONAL3D_CHECKED") == "1"

# Without errno and traps, loops with square roots and selections vectorise. Without fused multiply-adds,
# every instruction set rounds alike and gives the same times.
FLAGS = ["-O3", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=off", "-g" if CHECKED else "-g0"]

# The march holds no NaN, so a minimum is one instruction. Its loops are short chains of slow operations,
# which GCC interleaves only when told to.
KERNEL_FLAGS = {"march": ["-ffinite-math-only", "-fno-signed-zeros"]}
GCC_KERNEL_FLAGS = {
    "march": ["-fschedule-insns", "-fsched-pressure", "--param=max-completely-peeled-insns=3000"]
}

INSTRUCTION_SETS: dict[str, list[str]] = {"baseline": []}
if platform.machine().lower() in ("x86_64", "amd64"):
    INSTRUCTION_SETS["avx2"] = ["-mavx2"]
    INSTRUCTION_SETS["avx512"] = ["-mavx512f", "-mavx512dq", "-mavx512vl", "-mprefer-vector-width=512"]


def compiler_is_gcc() -> bool:
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
    try:
        return b"Free Software" in subprocess.run([*compiler, "--version"], capture_output=True).stdout
    except OSError:
        return False


def own_flags(source: Path) -> list[str]:
    return KERNEL_FLAGS.get(source.stem, []) + (
        GCC_KERNEL_FLAGS.get(source.stem, []) if compiler_is_gcc() else []
    )


def kernel(source: Path, flags: list[str]) -> Extension:
    return Extension(
        f"eikonal3d._kernels.{source.stem}",
        [source.as_posix()],
        include_dirs=[str(KERNELS)],
        extra_compile_args=FLAGS + flags,
    )


def variant(source: Path, instruction_set: str) -> Path:
    """A module that only includes `source`, so that one text compiles under several names."""
    wrapper = GENERATED / f"{source.stem}_{instruction_set}.pyx"
    if not wrapper.exists():
        wrapper.parent.mkdir(parents=True, exist_ok=True)
        wrapper.write_text(f'include "{source.relative_to(KERNELS).as_posix()}"\n')
    return wrapper


extensions = [kernel(source, []) for source in sorted(KERNELS.glob("*.pyx"))] + [
    kernel(variant(source, name), flags + own_flags(source))
    for source in sorted(KERNELS.glob("vectorised/*.pyx"))
    for name, flags in INSTRUCTION_SETS.items()
]

setup(
    ext_modules=cythonize(
        # Cython's support code for arrays is most of each module, unless they share it.
        [Extension(SHARED_SUPPORT, [], extra_compile_args=FLAGS), *extensions],
        shared_utility_qualified_name=SHARED_SUPPORT,
        build_dir=str(GENERATED / ("checked" if CHECKED else "fast")),
        include_path=[str(KERNELS)],
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
