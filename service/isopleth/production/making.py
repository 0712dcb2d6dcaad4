"""The numerical part of a run: from a period's reports to an edition that is neither stored nor drawn yet."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from isopleth.climate.estimates import Estimate
from isopleth.derived.inputs import Inputs
from isopleth.derived.store import Derived
from isopleth.editions import Edition
from isopleth.errors import NoDataError
from isopleth.notes import Note, UnavailableError
from isopleth.periods import Period
from isopleth.production.analyses import Analyses, basis_of, prepare
from isopleth.production.area_series import enter_in_series
from isopleth.production.grids import elements_of, make_grids
from isopleth.production.orders import Order, RunOptions
from isopleth.production.staleness import edition_of, possible_products
from isopleth.production.steps import RunRecord
from isopleth.version import __version__


@dataclass(frozen=True)
class Made:
    """An edition, its ``estimates`` by element, and the ``inputs`` by which it will be called stale or not."""

    edition: Edition
    estimates: dict[str, Sequence[Estimate]]
    inputs: Inputs


def make_edition(derived: Derived, period: Period, order: Order, number: int, record: RunRecord) -> Made:
    """Check a period's reports, estimate what is missing, and analyse each product."""
    home, snapshot = derived.home, derived.snapshot
    method = order.options.method_under(home.settings)
    inputs = derived.inputs(edition_of(period, order.options))
    possible = possible_products(snapshot, period, order.options)
    with record.step("quality control"):
        for element in elements_of(possible):
            prepare(derived, element, period, method)
    with record.step("estimates"):
        estimates = _estimates(Analyses(derived, period, method), order.options)
    record.open()
    with record.step("analysis"):
        grids = make_grids(derived, period, method, order.options.products_under(home.settings, period))
        if not grids.made:
            raise nothing_to_publish(period, list(grids.absent.values()))
        enter_in_series(derived, grids.series)
    edition = Edition(
        period=period,
        number=number,
        method=method,
        grids=grids.made,
        absent=grids.absent,
        inputs={product.name: derived.fingerprint(basis_of(product, period, method)) for product in possible},
        settings=home.settings.recorded(period),
        software_version=__version__,
        last_change=snapshot.as_of,
        made_at=datetime.now(UTC),
        reason=order.reason,
        stage=order.stage,
        approved_by=order.approval.approver if order.approval else None,
    )
    return Made(edition, estimates, inputs)


def _estimates(analyses: Analyses, options: RunOptions) -> dict[str, Sequence[Estimate]]:
    """By element. Refuses if no element has a report left."""
    estimates, lacks = {}, []
    for element in elements_of(options.products_under(analyses.derived.home.settings, analyses.period)):
        try:
            estimates[element.name] = analyses.situation(element).estimates
        except UnavailableError as lack:
            lacks.append(lack.reason)
    if not estimates:
        raise nothing_to_publish(analyses.period, lacks)
    return estimates


def nothing_to_publish(period: Period, reasons: Sequence[Note]) -> NoDataError:
    """Word the refusal of a period that none of its products can be made for."""
    said = "; ".join(dict.fromkeys(map(str, reasons)))
    return NoDataError(f"Nothing can be made for {period}: {said}. Import what is missing, or choose another period.")
