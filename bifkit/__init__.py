"""Numerical continuation and bifurcation analysis of differential equations and maps.

`__init__.pyi` lists the public interface. Each name is imported on first use, so that
`bifkit --help` loads no numerical library.
"""

import lazy_loader

from bifkit.version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
