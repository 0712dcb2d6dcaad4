"""Homogenised grids for a reader, of periods whose editions are not homogenised. None is stored or published."""

from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from typing import Self

from isopleth.derived.building import building_as_needed
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived
from isopleth.editions import Edition
from isopleth.errors import NoDataError
from isopleth.home.home import Home
from isopleth.production.analyses import basis_of
from isopleth.production.grids import make_grids
from isopleth.version import __version__


@dataclass(frozen=True)
class Afresh:
    """Analyses periods from the archive as it stands. ``derived`` must see it homogenised.

    It first builds the adjustments, normals and models that it needs. Without ``builds``, it only reads.
    """

    derived: Derived
    builds: bool = True

    @classmethod
    def of(cls, home: Home) -> Self:
        """Analyse a home's periods under its own settings, but homogenised."""
        return cls(Derived(Snapshot(home.homogenised())))

    def like(self, stored: Edition) -> Edition:
        """Make the one grid of a stored edition again, by the same method. The result has the number 0."""
        derived, period, method = self.derived, stored.period, stored.method
        (product,) = (grid.product for grid in stored.grids)
        if product.is_drought_index and not self.builds:
            raise NoDataError(
                f"The {product.name} grid of {period} is not homogenised, and the server does not work out another. "
                "`isopleth export --homogenised` does."
            )
        make = partial(make_grids, derived, period, method, [product])
        grids = building_as_needed(derived, make) if self.builds else make()
        if not grids.made:
            raise NoDataError(f"{period} has no homogenised {product.name} grid: {grids.absent[product.name]}.")
        return Edition(
            period=period,
            number=0,
            method=method,
            grids=grids.made,
            absent={},
            inputs={product.name: derived.fingerprint(basis_of(product, period, method))},
            settings=derived.home.settings.recorded(period),
            software_version=__version__,
            last_change=derived.snapshot.as_of,
            made_at=datetime.now(UTC),
        )
