"""Build the extensions. Each gmrf/**/_*.pyx is one.

A header in csrc/ brings the C file of its own name. A module names any others in its first line.
"""

import copy
import os
import re
import shlex
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

BINDING = "gmrf.linalg._cholmod"  # the only module that links to CHOLMOD
FLAGS = ["-O3", "-Wall", "-Wextra", "-fopenmp-simd", "-fno-math-errno", "-fvisibility=hidden"]
SYSTEM_PREFIXES = ["/opt/homebrew", "/home/linuxbrew/.linuxbrew", "/usr/local", "/usr"]
MISSING = """
gmrf needs CHOLMOD, from SuiteSparse, and found no cholmod.h under {}.

    Debian, Ubuntu   sudo apt-get install libsuitesparse-dev libopenblas-dev
    Fedora           sudo dnf install suitesparse-devel openblas-devel
    conda            conda install -c conda-forge suitesparse
    Homebrew         brew install suite-sparse

If it is installed elsewhere, set SUITESPARSE_PREFIX to the folder that holds include/ and lib/.
"""


def find_cholmod():
    """Return the folder of cholmod.h, and the folders to search for its library."""
    if os.environ.get("SUITESPARSE_PREFIX"):
        prefixes = [os.environ["SUITESPARSE_PREFIX"]]
    else:
        named = [os.environ.get("CONDA_PREFIX"), sys.prefix, os.environ.get("HOMEBREW_PREFIX")]
        prefixes = [*filter(None, named), *SYSTEM_PREFIXES]
    for prefix in map(Path, map(os.path.abspath, prefixes)):
        for headers in (prefix / "include" / "suitesparse", prefix / "include"):
            if (headers / "cholmod.h").is_file():
                if prefix == Path("/usr"):
                    return str(headers), []
                folders = ["lib", "lib64", f"lib/{sysconfig.get_config_var('MULTIARCH')}"]
                return str(headers), [str(prefix / f) for f in folders if (prefix / f).is_dir()]
    raise SystemExit(MISSING.format(", ".join(prefixes)))


def headers_of(source):
    """Return the headers in csrc/ that a file or its .pxd includes, directly or not."""
    files = [Path(source), *Path().glob(source.removesuffix(".pyx") + ".pxd")]
    text = "".join(file.read_text("utf-8") for file in files)
    names = re.findall(r'(?:#include|extern from) "(.+?)"', text)
    direct = {f"csrc/{name}" for name in names if Path("csrc", name).is_file()}
    return direct.union(*map(headers_of, direct))


def sources_of(module):
    """Return a Cython module and the C files of its headers."""
    sources = [str(module)]
    for source in sources:  # which grows, as each C file brings those of its own headers
        twins = [header.removesuffix(".h") + ".c" for header in sorted(headers_of(source))]
        sources += [twin for twin in twins if os.path.isfile(twin) and twin not in sources]
    return sources


class Build(build_ext):
    """Look for CHOLMOD only when compiling, so that an sdist can be made without it."""

    def build_extensions(self):
        headers, libraries = find_cholmod()
        for extension in self.extensions:
            extension.depends = sorted(set().union(*map(headers_of, extension.sources)))
            if extension.name == BINDING:
                extension.include_dirs = [*extension.include_dirs, headers]
                extension.libraries = [*extension.libraries, "cholmod", "dl"]
                extension.library_dirs = libraries
                extension.extra_link_args += [f"-Wl,-rpath,{folder}" for folder in libraries]
        if self.parallel is None:
            self.parallel = min(os.cpu_count() or 1, 4)
        super().build_extensions()

    def build_extension(self, extension):
        own = copy.copy(self)  # extensions share C files, so each has a folder for its objects
        own.build_temp = os.path.join(self.build_temp, extension.name)
        build_ext.build_extension(own, extension)


extensions = [
    Extension(
        ".".join(path.with_suffix("").parts),
        sources_of(path),
        include_dirs=["csrc"],
        libraries=["m"],
        # Flags from the environment come last, so that they win.
        extra_compile_args=[*FLAGS, "-g0", "-pthread", *shlex.split(os.environ.get("CFLAGS", ""))],
        extra_link_args=["-pthread"],
    )
    for path in sorted(Path("gmrf").rglob("_*.pyx"))
]

setup(
    license="BSD-2-Clause",
    ext_modules=cythonize(extensions, build_dir="build/cython", language_level=3, quiet=True),
    cmdclass={"build_ext": Build},
)
