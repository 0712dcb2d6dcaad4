"""The schemes by name, with their settings as users write them."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from isopleth.errors import InputError, one_of
from isopleth.methods.synoptic.multiquadric import Multiquadric
from isopleth.methods.synoptic.optimum import OptimumInterpolation
from isopleth.methods.synoptic.surface import Scheme
from isopleth.methods.synoptic.triangle import Triangle, Variational
from isopleth.methods.synoptic.weighted import Cressman, Semivariogram

__all__ = [
    "SCHEMES",
    "Cressman",
    "Multiquadric",
    "OptimumInterpolation",
    "Semivariogram",
    "Triangle",
    "Variational",
    "scheme_named",
]

SCHEMES: dict[str, Any] = {
    "oi": OptimumInterpolation,
    "multiquadric": Multiquadric,
    "semivariogram": Semivariogram,
    "cressman": Cressman,
    "triangle": Triangle,
    "variational": Variational,
}


def scheme_named(name: str, settings: Mapping[str, Any]) -> Scheme:
    """Build the scheme that a user names, with their settings.

    The setting ``preset`` starts from one of the papers' own, which the others then change.
    """
    kind = SCHEMES[one_of(name, SCHEMES, "scheme")]
    changes = dict(settings)
    preset = changes.pop("preset", None)
    if preset and not hasattr(kind, "preset"):
        raise InputError(f"{name} has no presets. Only oi and multiquadric have.")
    for setting in changes:
        one_of(setting, [field.name for field in fields(kind)], f"setting of {name} called")
    start = kind.preset(str(preset)) if preset else kind()
    return replace(start, **changes)
