"""Compile the kernels and the losses. All other packaging is in pyproject.toml."""

import os
import sys
from pathlib import Path

import scipy
from Cython.Build import cythonize
from setuptools import Extension, setup

# SKIRL1_SANITIZE=1 builds with bounds checks and AddressSanitizer (doc/contributing.rst).
sanitize = os.environ.get("SKIRL1_SANITIZE") == "1"
if sanitize:
    flags = ["-O1", "-g", "-fsanitize=address", "-fno-omit-frame-pointer", "-DEXACT_BUFFERS"]
else:
    flags = (
        [] if sys.platform == "win32" else ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math"]
    )


def declare_blas_integer(folder: Path) -> str:
    """From 1.18 on, SciPy names the integer type of its BLAS, which may have 64 bits."""
    declarations = (Path(scipy.__file__).parent / "linalg" / "cython_blas.pxd").read_text()
    line = "ctypedef int blas_int\n"
    if "blas_int" in declarations:
        line = "from scipy.linalg.cython_blas cimport blas_int\n"
    file = folder / "blas_int.pxi"
    if not file.exists() or file.read_text() != line:
        folder.mkdir(parents=True, exist_ok=True)
        file.write_text(line)
    return str(folder)


extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=["."],
        extra_compile_args=flags,
        extra_link_args=["-fsanitize=address"] if sanitize else [],
    )
    for source in sorted(Path("skirl1").rglob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build/sanitized" if sanitize else "build/cython",
        include_path=[".", declare_blas_integer(Path("build/include"))],
        compiler_directives={
            "language_level": 3,
            "boundscheck": sanitize,
            "initializedcheck": sanitize,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "binding": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
