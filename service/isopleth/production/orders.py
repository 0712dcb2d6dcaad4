"""What a run is asked to make."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

from isopleth.archive.runs import EditionHead
from isopleth.editions import complete_settings
from isopleth.elements import PRODUCTS
from isopleth.home.home import Home
from isopleth.home.settings import Settings
from isopleth.periods import Period
from isopleth.quantities import Product


@dataclass(frozen=True)
class RunOptions:
    """The options of ``run`` that shape an edition. What is not given comes from the settings."""

    method: str | None = None
    products: tuple[str, ...] = ()

    @classmethod
    def of(cls, edition: EditionHead) -> "RunOptions":
        """Find the options that an edition is held to: those that ``run`` was last given for its period."""
        return _options_from(edition.options or {})

    def method_under(self, settings: Settings) -> str:
        """Name the method that a run would use."""
        return self.method or settings.analysis.method

    def products_under(self, settings: Settings, period: Period) -> list[Product]:
        """List the products that a run would try to make, in the order of the bulletin."""
        names = self.products or settings.publishing.products
        products = [product for product in PRODUCTS.values() if product.name in names]
        if period.kind in ("day", "mean") and not self.products:
            products = [product for product in products if not product.is_drought_index] or products
        if period.kind == "day" and not self.products:  # one day's rain against its normal would mean little
            return [
                product for product in products if not (product.is_relative and product.element.is_total)
            ] or products
        return products

    def __str__(self) -> str:
        words = [f"--method {self.method}"] if self.method else []
        return " ".join(words + [f"--product {name}" for name in self.products])


def _options_from(stored: Mapping[str, Any]) -> RunOptions:
    return RunOptions(stored.get("method"), tuple(stored.get("products", ())))


class Approval(NamedTuple):
    """A person's word that one of a period's drafts is to be published."""

    draft: int
    approver: str


@dataclass(frozen=True)
class Order:
    """One run. With a ``reason`` it is a rerun, which makes the next edition even if nothing has changed.

    ``overrides`` are settings for this edition alone, its method among them. ``held_to`` are the options by which the
    edition will be called stale or not, if they are other than ``options``. A run that ``is_draft`` publishes nothing,
    and one with an ``approval`` publishes only what that draft showed.
    """

    options: RunOptions = RunOptions()
    grids_only: bool = False
    reason: str | None = None
    author: str | None = None
    stage: str | None = None
    job: int | None = None
    overrides: Mapping[str, Any] = field(default_factory=dict)
    held_to: RunOptions | None = None
    is_draft: bool = False
    approval: Approval | None = None

    @classmethod
    def from_request(cls, request: Mapping[str, Any]) -> "Order":
        """Read the order that a draft was made to."""
        held_to = request["held_to"]
        return cls(
            options=_options_from(request["options"]),
            reason=request["reason"],
            author=request["author"],
            stage=request["stage"],
            overrides=request["overrides"],
            held_to=_options_from(held_to) if held_to else None,
        )

    @property
    def request(self) -> dict[str, Any]:
        """What a draft keeps of it, so that the same edition can be made on approval."""
        return {
            "options": asdict(self.options),
            "reason": self.reason,
            "author": self.author,
            "stage": self.stage,
            "overrides": dict(self.overrides),
            "held_to": asdict(self.held_to) if self.held_to else None,
        }

    @property
    def recorded(self) -> dict[str, Any]:
        """What the archive keeps of it, beside the run's other columns."""
        options = self.held_to or self.options
        return {"method": options.method, "products": list(options.products), "overrides": dict(self.overrides)}


def rerun_order(home: Home, latest: EditionHead, asked: Order) -> Order:
    """Complete the order for the edition after ``latest``. ``home`` has the order's overrides in force.

    Unless products are named, it has those of ``latest``, and any that the settings have gained since.
    """
    earlier = RunOptions.of(latest)
    products = asked.options.products
    if not products:
        follows_settings = latest.options is not None and not earlier.products
        usual = RunOptions().products_under(home.settings, latest.period) if follows_settings else []
        products = (*latest.attempted, *(product.name for product in usual))
    held_to = RunOptions(
        earlier.method if earlier.method == home.settings.analysis.method else None,
        earlier.products if set(earlier.products) <= set(products) else (),
    )
    return replace(asked, options=RunOptions(products=products), held_to=held_to)


def operators_choices(latest: EditionHead | None) -> dict[str, Any]:
    """Give the settings that an operator chose for a period's latest edition, which the schedule does not undo."""
    if latest is None or not latest.reason:
        return {}
    if latest.options is None:
        return complete_settings(latest.settings) | {"method": latest.method}
    return latest.options["overrides"]
