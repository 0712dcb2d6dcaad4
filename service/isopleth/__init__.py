"""Isopleth, a monthly climate service.

The names in ``__all__`` are the whole public Python API. Every other module is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from isopleth.errors import IsoplethError

if TYPE_CHECKING:
    from isopleth.api import Archive
    from isopleth.methods.mclain import McLain

__version__ = "0.1.0"
__all__ = ["Archive", "IsoplethError", "McLain", "__version__"]

# Loaded on first use, so that the command line starts without NumPy and SciPy.
_LAZY = {"Archive": "isopleth.api", "McLain": "isopleth.methods.mclain"}


def __getattr__(name: str) -> object:
    if name not in _LAZY:
        raise AttributeError(f"module 'isopleth' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)
