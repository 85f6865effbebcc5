"""Importing PyDSTool 0.91, which was written for the numpy, scipy and Python of 2020.

This changes numpy, scipy and `sys.modules`, so it runs only in the worker process.
"""

import builtins
import sys
import sysconfig
from types import ModuleType
from typing import Any


def import_pydstool() -> Any:
    _restore_removed_names()
    _stand_in_for_removed_modules()
    import PyDSTool
    from PyDSTool.PyCont.TestFunc import Hopf_Det

    def hopf_test(*arguments: Any, corr: bool = False, **options: Any) -> Any:
        return Hopf_Det(*arguments, **options)

    # The bordered test draws random vectors, and now and then loses a Hopf point to a pole.
    sys.modules["PyDSTool.PyCont.Continuation"].__dict__["Hopf_Bor"] = hopf_test
    sys.modules["PyDSTool.Generator.ODEsystem"].__dict__["exec"] = _exec_in_caller
    return PyDSTool


def _exec_in_caller(source: str, *namespaces: Any) -> None:
    """From Python 3.13 on, what `exec` defines no longer shows in `locals()`."""
    frame = sys._getframe(1)
    builtins.exec(source, *(namespaces or (frame.f_globals, frame.f_locals)))


def _restore_removed_names() -> None:
    import numpy as np
    import scipy
    import scipy.special

    renamed = {"Inf": "inf", "NaN": "nan", "int0": "intp", "float_": "float64", "mat": "asmatrix"}
    renamed |= {"complex_": "complex128", "alltrue": "all", "sometrue": "any", "product": "prod"}
    vars(np).update({old: getattr(np, new) for old, new in renamed.items()})
    vars(np).update(int=int, float=float, complex=complex)
    vars(scipy).update(polyfit=np.polyfit, sign=np.sign, mod=np.mod, who=_unused)
    for name in ("btdtr", "btdtri", "lpn", "lpmn", "sph_harm"):
        vars(scipy.special).setdefault(name, _unused)


def _stand_in_for_removed_modules() -> None:
    building = {"setup": _unused, "Extension": _unused}
    contents: dict[str, dict[str, Any]] = {
        "parser": {},
        "symbol": {"sym_name": {}},
        "distutils": {},
        "distutils.util": {"get_platform": sysconfig.get_platform},
        "distutils.sysconfig": {"get_python_inc": lambda: sysconfig.get_path("include")},
        "distutils.core": building,
        "numpy.distutils": {"misc_util": ModuleType("misc_util")},
        "numpy.distutils.core": building,
    }
    for name, content in contents.items():
        sys.modules[name] = ModuleType(name)
        vars(sys.modules[name]).update(content)
    # PyDSTool does without matplotlib, which is slow to load.
    modules: dict[str, Any] = sys.modules
    modules["matplotlib"] = None


def _unused(*arguments: Any, **options: Any) -> None:
    raise NotImplementedError("PyDSTool called a function that no longer exists.")
