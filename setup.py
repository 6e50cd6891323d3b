"""Compile the kernels. All other packaging is in pyproject.toml."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# SKIRL1_SANITIZE=1 builds with bounds checks and AddressSanitizer (doc/contributing.rst).
sanitize = os.environ.get("SKIRL1_SANITIZE") == "1"
if sanitize:
    flags = ["-O1", "-g", "-fsanitize=address", "-fno-omit-frame-pointer"]
else:
    flags = [] if sys.platform == "win32" else ["-O3", "-g0"]

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        extra_compile_args=flags,
        extra_link_args=["-fsanitize=address"] if sanitize else [],
    )
    for source in sorted(Path("skirl1/_solver/kernels").glob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build/sanitized" if sanitize else "build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": sanitize,
            "initializedcheck": sanitize,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
