"""Compile the kernels. All other packaging is in pyproject.toml."""

import hashlib
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import Cython
import scipy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNELS = Path("skirl1/_solver/kernels")
# SKIRL1_SANITIZE=1 builds with bounds checks and AddressSanitizer (doc/contributing.rst).
SANITIZE = os.environ.get("SKIRL1_SANITIZE") == "1"
# One wheel serves every Python from 3.11, the first whose stable ABI has the buffer protocol.
STABLE_ABI = sys.version_info >= (3, 11) and not sysconfig.get_config_var("Py_GIL_DISABLED")
# What setuptools reads from the environment when it compiles and links C.
BUILD_VARIABLES = ("CC", "CPP", "CFLAGS", "CPPFLAGS", "LDFLAGS", "LDSHARED", "ARCHFLAGS")


def flags() -> list[str]:
    """They come after the user's CFLAGS, and so undo any -ffast-math there."""
    if sys.platform == "win32":
        return []
    if SANITIZE:
        return ["-O1", "-g", "-fsanitize=address", "-fno-omit-frame-pointer", "-DEXACT_BUFFERS"]
    return ["-O3", "-g0", "-fno-fast-math", "-fno-math-errno", "-fno-trapping-math"]


def blas_integer() -> str:
    """From 1.18 on, SciPy names the integer type of its BLAS, which may have 64 bits."""
    if "blas_int" in (Path(scipy.__file__).parent / "linalg" / "cython_blas.pxd").read_text():
        return "from scipy.linalg.cython_blas cimport blas_int\n"
    return "ctypedef int blas_int\n"


def compiler_version() -> str:
    """What the compiler says of itself. MSVC has no such option, and prints it with its usage."""
    compiler = os.environ.get("CC") or sysconfig.get_config_var("CC") or "cl"
    try:
        said = subprocess.run([*shlex.split(compiler), "--version"], capture_output=True)
    except OSError:  # the build itself will say what is missing
        return ""
    return repr(said.stdout + said.stderr)


def build_key() -> str:
    """A digest of all that decides the compiled module."""
    sources = [path for path in KERNELS.rglob("*") if path.suffix in (".pyx", ".pxi", ".h")]
    settings = [*map(os.environ.get, BUILD_VARIABLES), compiler_version()]
    settings += sys.version, sysconfig.get_platform(), Cython.__version__, scipy.__version__
    digest = hashlib.sha256(repr([*settings, *flags()]).encode())
    for path in sorted([*sources, Path("setup.py")]):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


class CachedBuild(build_ext):
    """pip builds in a new folder each time, so the last module is kept in build/kernels."""

    def build_extension(self, extension: Extension) -> None:
        folder, target = Path("build/kernels"), Path(self.get_ext_fullpath(extension.name))
        kept = folder / build_key()
        if kept.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(kept, target)
            return
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        (folder / "blas_int.pxi").write_text(blas_integer())
        directives = {
            "language_level": 3,
            "boundscheck": SANITIZE,
            "cdivision": True,
            "auto_pickle": False,
            "binding": False,
        }
        (translated,) = cythonize(
            [extension],
            build_dir=str(folder),
            include_path=[str(folder)],
            compiler_directives=directives,
        )
        extension.sources, self.force = translated.sources, True
        super().build_extension(extension)
        shutil.copy(target, kept)


kernels = Extension(
    "skirl1._solver.kernels.core",
    [(KERNELS / "core.pyx").as_posix()],
    include_dirs=["."],
    define_macros=[("Py_LIMITED_API", "0x030B0000")] if STABLE_ABI else [],
    py_limited_api=STABLE_ABI,
    extra_compile_args=flags(),
    extra_link_args=flags(),
)
setup(
    ext_modules=[kernels],
    cmdclass={"build_ext": CachedBuild},
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if STABLE_ABI else {},
)
