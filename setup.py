"""Builds the kernels once per instruction set. The metadata is in pyproject.toml."""

import os
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PLATFORM = sysconfig.get_platform()
# Windows wheels are cross-compiled with clang, by platforms/build. A build on Windows uses MSVC.
MSVC = PLATFORM.startswith("win") and os.name == "nt"
CROSS_TO_WINDOWS = PLATFORM.startswith("win") and not MSVC
# A universal macOS build compiles each file for Arm as well, where the x86 flags are errors.
X86_64 = PLATFORM.endswith(("x86_64", "amd64")) and "arm64" not in os.environ.get("ARCHFLAGS", "")
# The stable ABI does not exist on free-threaded Python.
STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")
CHECKED = os.environ.get("THBM_CHECKED") == "1"
BUILD = "build/checked" if CHECKED else "build"

# A user's CFLAGS replaces Python's -O3, so it is given here. The compiler may not fuse
# operations, because only some processors can, and results must not depend on the processor.
COMMON_FLAGS = (
    ["/O2", "/fp:precise", "/std:c11"]
    if MSVC
    else ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=off"]
)
if not MSVC:
    # GCC's default is too low to unroll the Newton solver's small matrices. Clang ignores this.
    COMMON_FLAGS.append("--param=max-completely-peeled-insns=4000")
SANITISERS = ["-fsanitize=address,undefined,float-cast-overflow"] if CHECKED else []
if CHECKED:
    COMMON_FLAGS += [*SANITISERS, "-O1", "-g", "-fno-sanitize-recover=all", "-fno-wrapv"]
# The checked build's baseline is the plain C that MSVC gets, which nothing else would exercise.
PATH_FLAGS: dict[str, list[str]] = {"cpu": [], "baseline": ["-DTHBM_WIDTH=1"] if CHECKED else []}
if X86_64 and not MSVC:
    PATH_FLAGS["avx2"] = ["-DTHBM_WIDTH=4", "-mavx2", "-mfma", "-mpopcnt"]
    PATH_FLAGS["avx512"] = [
        "-DTHBM_WIDTH=8",
        "-mavx512f",
        "-mavx512dq",
        "-mavx512vl",
        "-mpopcnt",
        "-mprefer-vector-width=512",
    ]

extensions = [
    Extension(
        f"thbm._kernels.{name}",
        [f"thbm_ext/{name}.pyx"],
        include_dirs=["thbm_ext", "src/thbm/include"],
        depends=sorted(header.as_posix() for header in Path("thbm_ext").rglob("*.h")),
        extra_compile_args=COMMON_FLAGS + flags,
        extra_link_args=SANITISERS,
        define_macros=[("Py_LIMITED_API", "0x030B0000")] if STABLE_ABI else [],
        py_limited_api=STABLE_ABI,
    )
    for name, flags in PATH_FLAGS.items()
]


class BuildKernels(build_ext):
    def run(self) -> None:
        paths = ", ".join(name for name in PATH_FLAGS if name != "cpu")
        plain = " (plain C, since MSVC has no vector types)" if MSVC else ""
        print(f"thbm: compiling the CPU paths: {paths}{plain}")
        super().run()

    def get_ext_filename(self, fullname: str) -> str:
        if CROSS_TO_WINDOWS:
            return os.path.join(*fullname.split(".")) + ".pyd"
        return super().get_ext_filename(fullname)


setup(
    cmdclass={"build_ext": BuildKernels},
    ext_modules=cythonize(
        extensions,
        build_dir=f"{BUILD}/cython",
        include_path=["thbm_ext"],
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            # The kernels keep no state outside a call and its Job, which one thread owns.
            "freethreading_compatible": True,
        },
    ),
    options={
        "build": {"build_base": BUILD},
        "build_ext": {"parallel": os.cpu_count()},
        "bdist_wheel": {"py_limited_api": "cp311"} if STABLE_ABI else {},
    },
)
