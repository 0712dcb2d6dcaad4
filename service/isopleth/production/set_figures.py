"""What a bulletin says of the imported sets of areas that its settings name."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from isopleth.derived import inputs
from isopleth.derived.building import building_as_needed
from isopleth.derived.inputs import Inputs
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived
from isopleth.editions import Edition
from isopleth.home.area_sets import bulletin_sets, find_set
from isopleth.production.area_series import has_area_means
from isopleth.production.ranking import ranks_as_shown
from isopleth.production.set_means import figures_over
from isopleth.publish.context import Context, SetFigures
from isopleth.quantities import Element


def require_bulletin_sets(snapshot: Snapshot) -> None:
    """Refuse, before any long work, settings that name a set which the archive lacks."""
    bulletin_sets(snapshot.home, snapshot.home.settings.publishing.area_sets, snapshot.as_of)


def bulletin_set_inputs(snapshot: Snapshot) -> Inputs:
    """Declare the sets that a bulletin would print. No other set makes an edition stale."""
    found: Inputs = {}
    for name in snapshot.home.settings.publishing.area_sets:
        area_set = find_set(snapshot.home, name, snapshot.as_of)
        found |= inputs.area_set(name.replace(":", " "), area_set.change if area_set else None)
    return found


def with_sets(
    contexts: Mapping[Element, Context], derived: Derived, by_method: Derived, edition: Edition
) -> dict[Element, Context]:
    """Add the figures and ranks of an edition's sets, as those stood when it was made, to each element's context.

    ``derived`` shows the archive as the edition saw it, and ``by_method`` does so under the edition's method.
    """
    area_sets = bulletin_sets(derived.home, edition.settings.get("area_sets", []), edition.last_change)
    found = dict(contexts)
    for element in contexts if area_sets else ():
        is_ranked = edition.period.kind not in ("day", "mean") and has_area_means(derived.snapshot, element)
        sets = []
        for area_set, means in zip(area_sets, figures_over(derived, edition, element, area_sets), strict=True):
            rank = partial(ranks_as_shown, by_method, element, edition.period, area_set, means.get(element.name, {}))
            ranks = building_as_needed(by_method, rank) if is_ranked else {}
            sets.append(SetFigures(area_set.name, area_set.extents, means, ranks))
        found[element] = replace(contexts[element], sets=sets)
    return found
