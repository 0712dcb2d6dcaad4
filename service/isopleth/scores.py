"""How a method fared at withheld stations."""

from dataclasses import dataclass

import numpy as np

from isopleth.arrays import Floats


@dataclass(frozen=True, eq=False)
class Trials:
    """Observed and estimated values, in step. ``stated`` is the RMSE that the method gave, NaN if it gives none."""

    method: str
    history_kept: bool
    observed: Floats
    estimated: Floats
    stated: Floats

    @classmethod
    def of(cls, method: str, history_kept: bool, observed: Floats, estimated: Floats, stated: Floats) -> "Trials":
        both = np.isfinite(observed) & np.isfinite(estimated)
        return cls(method, history_kept, observed[both], estimated[both], stated[both])

    @property
    def errors(self) -> Floats:
        return self.estimated - self.observed

    @property
    def scores(self) -> dict[str, float | None]:
        """``within_90`` is the share of errors within 1.645 stated RMSE, which is 0.9 if that is honest."""
        errors, is_stated = self.errors, np.isfinite(self.stated).any()
        if not len(errors):
            return {"rmse": None, "mae": None, "bias": None, "n": 0, "within_90": None}
        return {
            "rmse": float(np.sqrt(np.mean(errors**2))),
            "mae": float(np.abs(errors).mean()),
            "bias": float(errors.mean()),
            "n": len(errors),
            "within_90": float(np.mean(np.abs(errors) <= 1.645 * self.stated)) if is_stated else None,
        }
