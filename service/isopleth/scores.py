"""How a method fared at withheld stations."""

from dataclasses import dataclass

import numpy as np

from isopleth.arrays import Floats

# Nine in ten of normally distributed errors lie within this many standard deviations.
NORMAL_90 = 1.645


@dataclass(frozen=True, eq=False)
class Trials:
    """One method's estimates at withheld stations, beside what those stations observed.

    The arrays are in step. ``stated`` is the RMSE that the method gave, NaN if it gives none. ``history_kept`` says
    whether the method could still use the withheld stations' past records.
    """

    method: str
    history_kept: bool
    observed: Floats
    estimated: Floats
    stated: Floats

    @classmethod
    def of(cls, method: str, history_kept: bool, observed: Floats, estimated: Floats, stated: Floats) -> "Trials":
        """Collect the trials that have both an observation and an estimate."""
        both = np.isfinite(observed) & np.isfinite(estimated)
        return cls(method, history_kept, observed[both], estimated[both], stated[both])

    @property
    def errors(self) -> Floats:
        """Each estimate less its observation."""
        return self.estimated - self.observed

    @property
    def scores(self) -> dict[str, float | None]:
        """Summarise the errors as ``rmse``, ``mae``, ``bias``, their number ``n``, and ``within_90``.

        ``within_90`` is the share of errors within 1.645 stated RMSE, which is 0.9 if that is honest. A score that
        cannot be computed is None.
        """
        errors = self.errors
        is_stated = np.isfinite(self.stated).any()
        if not len(errors):
            return {"rmse": None, "mae": None, "bias": None, "n": 0, "within_90": None}
        return {
            "rmse": float(np.sqrt(np.mean(errors**2))),
            "mae": float(np.abs(errors).mean()),
            "bias": float(errors.mean()),
            "n": len(errors),
            "within_90": float(np.mean(np.abs(errors) <= NORMAL_90 * self.stated)) if is_stated else None,
        }
