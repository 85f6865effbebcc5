"""Compiling PyCont's engine for cycles, in place of its own build, which needs distutils."""

import hashlib
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import numpy as np

MODEL_NAME = "model"
_MODULE = f"auto_{MODEL_NAME}_vf"
_RENAMED = {
    "NDARRAY_VERSION": "NPY_VERSION",
    "NPY_DEFAULT": "NPY_ARRAY_DEFAULT",
    "NPY_FORTRAN": "NPY_ARRAY_F_CONTIGUOUS",
    "NPY_FARRAY": "NPY_ARRAY_FARRAY",
    "PyInt_AsLong": "PyLong_AsLong",
    "PyInt_Check": "PyLong_Check",
    "PyString_Check": "PyBytes_Check",
}
_FLAGS = ["-fPIC", "-O1", "-w", "-std=c99", "-D__PYTHON__", "-Wno-incompatible-pointer-types"]
_FLAGS += [f"-D{old}={new}" for old, new in _RENAMED.items()]


def missing_tool() -> str | None:
    """What this machine lacks for the build, if anything."""
    if not _compiler():
        return "a C compiler"
    if not Path(sysconfig.get_path("include"), "Python.h").is_file():
        return "Python's C headers"
    return None if _swig() else "swig"


def _compiler() -> list[str]:
    choices = [shlex.split(os.environ["CC"])] if os.environ.get("CC") else [["gcc"], ["cc"]]
    usable = (words for words in choices if words and shutil.which(words[0]))
    return [] if os.name == "nt" else next(usable, [])


def _swig() -> str | None:
    return shutil.which("swig", path=sysconfig.get_path("scripts")) or shutil.which("swig")


def _sources() -> Path:
    package = find_spec("PyDSTool")
    assert package is not None and package.origin is not None
    return Path(package.origin).parent / "PyCont" / "auto"


def _compile(*words: str | Path, folder: Path) -> None:
    headers = [np.get_include(), sysconfig.get_path("include")]
    headers += [str(_sources() / part / "include") for part in ("module", "src")]
    _run([*_compiler(), *_FLAGS, *(f"-I{path}" for path in headers), *map(str, words)], folder)


def _run(command: list[str], folder: Path) -> None:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        errors = [line for line in done.stderr.splitlines() if "error" in line.lower()]
        raise RuntimeError(f"{Path(command[0]).name} failed. {' '.join(errors[:1])}")


def build_library(model_source: Path) -> None:
    """Leaves the extension module and its Python wrapper in the working folder."""
    common = _common_objects()
    lazy = ["-undefined", "dynamic_lookup"] if sys.platform == "darwin" else []
    objects = sorted(common.glob("*.o"))
    _compile("-shared", *lazy, model_source, *objects, "-lm", "-o", f"_{_MODULE}.so", folder=Path())
    shutil.copy(common / f"{_MODULE}.py", Path())


def _common_objects() -> Path:
    """All that does not depend on the model. It is slow to build, so the user's cache keeps it."""
    recipe = repr((sys.version, np.__version__, _compiler(), _FLAGS, sysconfig.get_platform()))
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    cached = home / "bifkit" / f"pycont-{hashlib.sha256(recipe.encode()).hexdigest()[:16]}"
    if (cached / f"{_MODULE}.py").is_file():
        return cached
    fresh = Path("common").resolve()
    _build_common(fresh)
    with suppress(OSError):
        cached.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cached.parent) as draft:
            # Renamed into place, so that another run sees all of it or nothing.
            shutil.copytree(fresh, Path(draft, "objects")).rename(cached)
    return fresh


def _build_common(folder: Path) -> None:
    folder.mkdir()
    module, engine = _sources() / "module", _sources() / "src"
    wrapping = ["-python", "-module", _MODULE, "-outdir", ".", "-o", "wrapper.c"]
    headers = [f"-I{part / 'include'}" for part in (module, engine)]
    _run([str(_swig()), *wrapping, *headers, str(module / "automod.i")], folder)
    files = [*module.glob("*.c"), *engine.glob("*.c"), *engine.glob("libf2c/*.c")]
    used = [file for file in files if file.stem not in ("autlab", "dgesvd")]
    _compile("-c", "wrapper.c", *used, folder=folder)
