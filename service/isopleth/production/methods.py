"""The methods that a home can analyse by: how each makes its field, and what it reads to do so."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from isopleth.analysis.field import Field, Situation
from isopleth.analysis.mclain import McLainField
from isopleth.analysis.mish import MishField
from isopleth.derived import inputs
from isopleth.derived.inputs import Inputs
from isopleth.derived.snapshot import Snapshot
from isopleth.periods import Period
from isopleth.production.first_guess import scheme_field, scheme_inputs
from isopleth.production.tasks import Task
from isopleth.quantities import Element
from isopleth.vocabulary import SYNOPTIC_METHODS


@dataclass(frozen=True)
class Method:
    """A way of analysing. ``inputs`` declares what its field depends on beyond the situation and the model."""

    field: Callable[[Task], Field]
    inputs: Callable[[Snapshot, Element, Period], Inputs]
    uses_estimates: bool = False

    def as_used(self, situation: Situation) -> Situation:
        """Mark the estimates as unused unless this method takes them. They are made and stored all the same."""
        if self.uses_estimates:
            return situation
        return replace(situation, estimates=[replace(estimate, used=False) for estimate in situation.estimates])


def _mish(task: Task) -> Field:
    element, period = task.situation.element, task.situation.period
    weights = task.derived.home.settings.analysis.mish_weights
    return MishField(
        task.situation,
        task.atlas,
        task.derived.snapshot.background(element, period),
        non_negative=element.is_total and weights == "non-negative",
        values_only=task.values_only,
    )


def _mish_inputs(snapshot: Snapshot, element: Element, period: Period) -> Inputs:
    found = inputs.background(snapshot, element, period)
    if element.is_total:
        found |= inputs.setting("mish_weights", snapshot.home.settings.analysis.mish_weights)
    return found


def _mclain(task: Task) -> Field:
    scale = task.derived.home.settings.analysis.mclain_scale
    return McLainField(task.situation, None if scale == "auto" else scale)


def _mclain_inputs(snapshot: Snapshot, _element: Element, _period: Period) -> Inputs:
    return inputs.setting("mclain_scale", snapshot.home.settings.analysis.mclain_scale)


METHODS_BY_NAME = {
    "mish": Method(_mish, _mish_inputs),
    "mclain": Method(_mclain, _mclain_inputs, uses_estimates=True),
    **{name: Method(partial(scheme_field, name), partial(scheme_inputs, name)) for name in SYNOPTIC_METHODS},
}
