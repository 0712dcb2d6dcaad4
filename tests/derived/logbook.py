"""What users have told a home, kept apart from it, and the observations that the manual says must follow."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from tests.homogenised.breakholm import rule_on_break
from tests.smallholm import MAX, MEAN, MIN, days

SITE_COLUMNS = "station_id,name,latitude,longitude,elevation_m,opened,closed"
NORMAL_COLUMNS = "station_id,element,month,value"
INDEX_COLUMNS = "county,month,value"
DUMMY_COLUMNS = "station_id,name,latitude,longitude,elevation_m,element,annual_normal"


class Held(NamedTuple):
    value: float
    made_from: str | None
    ruling: str | None


class Ruling(NamedTuple):
    word: str
    value: float


@dataclass
class Logbook:
    """Only the latest word on everything. Values are keyed by station, element and period."""

    sites: dict = field(default_factory=dict)
    reported: dict = field(default_factory=dict)
    flags: dict = field(default_factory=dict)
    kept_missing: set = field(default_factory=set)
    rulings: dict = field(default_factory=dict)
    normals: dict = field(default_factory=dict)
    indices: dict = field(default_factory=dict)
    dummies: dict = field(default_factory=dict)
    settings: dict = field(default_factory=dict)
    break_rulings: list = field(default_factory=list)

    def observations(self):
        """Every value that should be held, reported or made. A ruling on a value that has gone is forgotten."""
        held = {}

        def offer(key, value, made_from):
            is_kept_missing = key in self.kept_missing and key not in self.reported
            if key not in held and not is_kept_missing and value is not None:
                ruling = self.rulings.get(key)
                is_ruled = ruling is not None and abs(ruling.value - value) < 1e-6
                held[key] = Held(value, made_from, ruling.word if is_ruled else None)

        def usable(key):
            return held[key].value if key in held and held[key].ruling != "rejected" else None

        def midpoint(station, period):
            extremes = [usable((station, element, period)) for element in (MAX, MIN)]
            return None if None in extremes else sum(extremes) / 2

        def from_days(station, element, month):
            values = [usable((station, element, day)) for day in days(month)]
            present = [value for value in values if value is not None]
            if element == "rainfall":
                return None if None in values else sum(present)
            has_long_gap = any(values[start : start + 5] == [None] * 5 for start in range(len(values)))
            return None if has_long_gap or values.count(None) > 10 else sum(present) / len(present)

        for key, value in self.reported.items():
            offer(key, value, None)
        months_with_days = defaultdict(set)
        for station, _, period in self.reported:
            if len(period) > 7:
                months_with_days[station].add(period[:7])
                offer((station, MEAN, period), midpoint(station, period), "maximum and minimum")
        for station, months in months_with_days.items():
            for month in months:
                for element in ("rainfall", MAX, MIN):
                    offer((station, element, month), from_days(station, element, month), "days")
                has_own_extreme = any((station, element, month) in self.reported for element in (MAX, MIN))
                has_measured_day = any((station, MEAN, day) in self.reported for day in days(month))
                if has_measured_day or not has_own_extreme or midpoint(station, month) is None:
                    offer((station, MEAN, month), from_days(station, MEAN, month), "days")
        for station, _, period in list(held):
            offer((station, MEAN, period), midpoint(station, period), "maximum and minimum")
        self.rulings = {key: ruling for key, ruling in self.rulings.items() if key in held and held[key].ruling}
        return held

    def site_rows(self, stations):
        return [[station, *site.values()] for station in stations for site in self.sites[station]]

    def fill(self, home, *, later_from="9999"):
        """Give all of it to a home that is empty. Values from the year ``later_from`` come in files of their own."""
        home.configure(**self.settings)
        home.load("stations", SITE_COLUMNS, self.site_rows(sorted(self.sites, reverse=True)))
        if self.dummies:
            home.load("dummies", DUMMY_COLUMNS, self.dummies.values())
        for subject, columns, figures in (
            ("normals", NORMAL_COLUMNS, self.normals),
            ("indices", INDEX_COLUMNS, self.indices),
        ):
            if figures:
                home.load(subject, columns, [(*key, value) for key, value in figures.items()])
        earlier = {key: value for key, value in self.reported.items() if key[2] < later_from}
        home.report(earlier, flags=self.flags)
        home.report({key: value for key, value in self.reported.items() if key not in earlier}, flags=self.flags)
        for key in sorted(self.kept_missing - self.reported.keys()):
            home.correct(*key, "--value", 5)  # so that there is something to withdraw
            home.correct(*key, "--withdraw")
        for ruling in self.break_rulings:
            rule_on_break(home, *ruling)
        # Each ruling comes after those on what its value is made from.
        for key in sorted(self.rulings, key=lambda key: (len(key[2]) == 7, key[1] == MEAN)):
            home.correct(*key, "--accept" if self.rulings[key].word == "accepted" else "--reject")
