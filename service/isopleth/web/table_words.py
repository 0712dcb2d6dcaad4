"""The words of the questions' tables as the pages show them. The catalogues translate each one that is listed here."""

from typing import Any, get_args

from isopleth.analysis.adjusted_records import WhyUntested
from isopleth.archive.break_rulings import Action
from isopleth.climate.homogenisation.results import Basis
from isopleth.climate.trends.lines import Reason
from isopleth.derived.break_rulings import RulingState
from isopleth.elements import DROUGHT_INDICES
from isopleth.language.catalogue import Key
from isopleth.language.languages import current
from isopleth.language.messages import own_term, pgettext
from isopleth.language.numbers import number
from isopleth.periods import MONTH_NAMES
from isopleth.records import FLAGS, ORIGINS, RULINGS, STATION_KINDS

_PLAIN_COLUMNS = """
    action adjustments after area area_id areas attempts author basis before beyond_reach breaks calibration cells
    change closed count county current date days departure detail edition editions element error estimate
    extremely_dry extremely_wet fault fewest_stations fingerprint finished_at first first_year fitted_at flag
    frost_days gaps high highest highest_in in_bulletin in_drought job_id joint kind last last_change last_year
    latitude line longest_gap longitude low lowest lowest_in made_at made_from method missing moderately_dry
    moderately_wet month months months_tested moved_to name near_normal neighbours new_id normal note of old_id opened
    options outcome outside p_value partly_outside per_decade percent percent_per_decade period pet_method product
    queued_at rain_days rainfall_highest rainless rank ranked_among reason reasons recorded_at reported revision rows
    rule ruled ruling run_id seconds series set severely_dry severely_wet share_inside significant source source_flag
    sources stage stale started_at state station_id statistic status step subject suspicion temperature_highest
    temperature_lowest temperature_max temperature_min tested under_one_cell unit used value verdict version wet_days
    what where why_untested withdrawal_reason withdrawn withdrawn_at withdrawn_by within_reach worker year years
"""
_STEPS = ("step", *(name[:3].lower() for name in MONTH_NAMES))
HEADINGS = {column: column.replace("_", " ") for column in (*_PLAIN_COLUMNS.split(), *_STEPS)} | {
    "distance_km": "distance, km",
    "elevation_m": "height, m",
    "km2": "km²",
    "rmse": "error",
    "sha256": "checksum",
    "stale_reason": "stale because",
    **{name.replace("-", "_"): name.upper() for name in DROUGHT_INDICES},
}
"""Each column's heading in English."""
CELL_WORDS = {
    "kind": (*STATION_KINDS, "closed", "non-reporting"),
    "flag": (*FLAGS[1:], *RULINGS[1:], "in doubt", "withdrawn"),
    "made_from": ORIGINS[1:],
    "verdict": ("passed", "suspect", "rejected", "untested"),
    "basis": ("standard", "adjusted", "imported", "modelled", "stations", "borrowed", *get_args(Basis)),
    "action": get_args(Action),
    "why_untested": get_args(WhyUntested),
    "rule": ("county", "borrowed", "nearby", "named"),
    "set": ("counties",),
    "series": ("raw", "homogenised", "partly tested", "untested"),
    "reason": get_args(Reason),
    "pet_method": ("hargreaves", "thornthwaite"),
    "stage": ("provisional", "final"),
    "status": (
        *("queued", "running", "done", "failed", "held", "draft", "published", "stored", "stale", "overdue"),
        *("in doubt", "let through", "lapsed"),
        *get_args(RulingState),
    ),
    "step": ("quality control", "estimates", "analysis", "maps", "bulletin", "stored grids"),
    "subject": ("stations", "observations", "normals", "indices", "background", "areas"),
    "what": (
        *(
            "setting",
            "observation",
            "area mean",
            "percent in drought",
            "normals",
            "model",
            "model of days",
            "check",
            "area series",
        ),
        *("edition", "daily means", "monthly means", "months from days", "sieved history", "area means", "adjustments"),
        *("homogenised normals", "homogenised model", "homogenised model of days", "homogenised sieved history"),
    ),
}
"""The words that a column can hold, for those whose cells are Isopleth's own words and not the user's."""
_SAME_WORDS = {"source_flag": "flag", "ruling": "flag", "state": "status", "outcome": "status"}
_DECIMALS = {"latitude": 4, "longitude": 4, "p_value": 4, "rmse": 2, "seconds": 2, "elevation_m": 0}
_DECIMALS |= dict.fromkeys(("per_decade", "low", "high"), 3)
_SHARES = ("in_drought", "rainless", "beyond_reach", "within_reach", "share_inside", "near_normal")


def heading(column: str, *, is_numeric: bool = False) -> str:
    """Give a column's heading in the current language."""
    if column == "step" and is_numeric:
        return pgettext("column: a jump in a series", "step")
    return own_term(context_of(column), HEADINGS.get(column, column.replace("_", " ")))


def context_of(column: str) -> str:
    """Give the context of a column's heading. A value's error and a run's error are one word only in English."""
    return "column of expected errors" if column == "rmse" else "column"


def cell_context(column: str) -> str:
    """Give the context of the words that a column can hold."""
    return f"cell: {column}"


def cell(value: Any, column: str = "") -> str:
    """Write a cell of a column in the current language."""
    if isinstance(value, bool):
        return pgettext("cell", "yes") if value else pgettext("cell", "no")
    if isinstance(value, float):
        return number(value, _decimals(column))
    if isinstance(value, str) and value:
        return _in_words(value, _SAME_WORDS.get(column, column))
    return "" if value is None else str(value)


def _decimals(column: str) -> int:
    is_share_or_index = column in _SHARES or column.endswith(("_dry", "_wet")) or column.startswith(("spi_", "spei_"))
    return 2 if is_share_or_index or column in _STEPS else _DECIMALS.get(column, 1)


def _in_words(text: str, column: str) -> str:
    if column in CELL_WORDS:
        return own_term(cell_context(column), text)
    if column in ("element", "product", "of"):
        name, space, month = text.partition(" ")  # a comparison may add the month
        return own_term("element", name) + space + month
    if column == "unit":
        return own_term("unit", text)
    if column == "where" and (setting := current().find(Key("setting", text.replace("_", " ")))):
        return setting
    return own_term("name", text) if column in ("area", "where") else text
