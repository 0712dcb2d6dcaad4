"""Whatever was done to a home, and in whatever order, it answers as one that was given only the final data.

A sequence is a shuffled deck that holds every kind of step. After each step, the observations are held against a
logbook, and all that the home calls up to date is held against the same thing worked out from nothing: a later
step would rebuild it, and so hide a missing input. At the end, everything is held against a fresh home.

To hunt for faults, name other seeds: ``ISOPLETH_TEST_SEEDS="$(seq 10 30)" pytest -m slow -k any_sequence``.
"""

import os
import random
from collections import Counter
from dataclasses import fields, is_dataclass

import numpy as np
import pytest

from isopleth.archive.runs import load_edition
from isopleth.climate.model import fitting
from isopleth.derived.checks import check_of
from isopleth.derived.derivations import Item
from isopleth.derived.normals import normals_of
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived, Unstored
from isopleth.elements import ELEMENTS, PRODUCTS
from isopleth.periods import parse_period, parse_periods
from isopleth.production.analyses import Analyses
from isopleth.production.area_series import AREA_SERIES
from isopleth.production.grids import make_grids
from isopleth.queries.asking import ask
from isopleth.selection import Selection
from tests.derived.logbook import DUMMY_COLUMNS, INDEX_COLUMNS, NORMAL_COLUMNS, SITE_COLUMNS, Logbook, Ruling
from tests.homogenised.breakholm import rule_on_break
from tests.smallholm import MAX, MEAN, MIN, STATIONS, WHY, Smallholm, days, height, kept_open, months, reports, truth

REPORTED = ("rainfall", MAX, MIN)
ANALYSED = (*REPORTED, MEAN)
HISTORY = months(2001, 2003)
OLD_MONTH_OF_DAYS, MONTH, MONTH_OF_DAYS, DAY = "2003-06", "2004-02", "2004-03", "2004-03-10"
SOME_PRODUCTS = ["rainfall", "rainfall-percent", MEAN, MAX, "temperature-min-anomaly"]
ALWAYS_RUN = {
    MONTH: ["--method", "mclain", "--product", "rainfall", "--product", MAX],
    MONTH_OF_DAYS: [],
}
SOMETIMES_RUN = {
    DAY: ["--product", "rainfall", "--product", MAX],
    "2004-01": ["--method", "oi", "--product", "rainfall"],
    "2004-DJF": ["--product", "rainfall-percent", "--product", MIN],
    "2001-2003": ["--product", "rainfall"],
}
RUNS = ALWAYS_RUN | SOMETIMES_RUN
SETTINGS = {
    "lapse_rate": [6.5, 5],
    "lapse_rates": [{MAX: 7, MIN: 5}, {MAX: 8, MIN: 4}],
    "normal_period": ["auto", "2001-2003"],
    "homogenised": [False, True],
    "method": ["mish", "mclain"],
    "cell_values": ["point", "box"],
    "mclain_scale": ["auto", 2],
    "mish_weights": ["free", "non-negative"],
    "products": [SOME_PRODUCTS, ["rainfall", "temperature-sea-level", MIN]],
}
"""The values that each setting takes, beginning with the first."""
LEFT_TO_THE_LONGER = (
    "step_complete_the_year",
    "step_report_a_day",
    "step_change_the_normal_period",
    "step_import_a_dummy_or_an_index",
    "step_move_a_station",
    "step_withdraw_an_import",
    "step_withdraw_a_normal_and_a_site",
    "step_make_a_value_missing",
    "step_close_the_silent_station",
    "step_rule_on_a_break",
    "step_change_the_method_or_the_products",
)
DIFFERS_BY_DESIGN = {"run_id", "edition", "model", "model_version", "version", "adjustments", "classes"}
"""What counts the work that was done, and a map's classes, which are kept as they were first chosen."""


def first_logbook():
    """H is a new station, G has stopped, and E lacks a day. Only A and B measure their mean."""
    book = Logbook(settings={name: values[0] for name, values in SETTINGS.items()})
    for name, (latitude, longitude) in STATIONS.items():
        place = {"latitude": latitude, "longitude": longitude, "elevation_m": height(longitude)}
        book.sites[name] = [{"name": name, **place, "opened": "", "closed": ""}]
    book.reported = reports(REPORTED, HISTORY, "ABCDEFG") | reports([MEAN], HISTORY, "AB")
    book.reported |= reports(REPORTED, ["2004-01", MONTH], "ABCDEFH") | reports([MEAN], [MONTH], "AB")
    book.reported |= reports(REPORTED, days(MONTH_OF_DAYS), "ABCDE") | reports(REPORTED, [MONTH_OF_DAYS], "FH")
    book.reported |= reports(REPORTED, days(OLD_MONTH_OF_DAYS), "C")
    book.reported |= reports(["rainfall"], [*months(2000, 2000), *months(2004, 2004)[3:11]], "ABCD")
    for element in REPORTED:
        del book.reported["C", element, OLD_MONTH_OF_DAYS]
    del book.reported["E", "rainfall", DAY]
    return book


class Operator:
    """Does one thing after another to a home, and writes each in the logbook."""

    def __init__(self, home, seed):
        self.home = home
        self.book = first_logbook()
        self.random = random.Random(seed)

    def deck(self, without):
        steps = [getattr(self, name) for name in vars(Operator) if name.startswith("step_") and name not in without]
        self.random.shuffle(steps)
        return steps

    def step_report_late(self):
        self._import(self._key("GH", ANALYSED, [MONTH, MONTH_OF_DAYS]), flag=self.random.choice(["", "provisional"]))

    def step_report_a_day(self):
        self._import(self.random.choice([("E", "rainfall", DAY), ("E", "rainfall", DAY), ("D", MEAN, DAY)]))

    def step_report_a_month_that_was_made(self):
        self._import(self._key("ABCDE", ANALYSED, [MONTH_OF_DAYS]))

    def step_complete_the_year(self):
        december = reports(["rainfall"], ["2004-12"], "ABCD")
        self.home.report(december)
        self.book.reported |= december

    def step_revise_an_extreme(self):
        self._import(self._key("CDEF", [MAX, MIN], [MONTH]), error=self.random.choice([-9, -1, 1, 9]))

    def step_revise_the_history(self):
        self._import(self._key("ABCDEFG", REPORTED, HISTORY), error=self.random.choice([2, 9]))

    def step_revise_a_day(self):
        old_day = self._key("C", REPORTED, days(OLD_MONTH_OF_DAYS))
        self._import(self.random.choice([old_day, self._key("ABCD", REPORTED, [DAY])]), error=3)

    def step_correct_a_value(self):
        key = self._key("ABCD", ANALYSED, [MONTH, DAY])
        value = self._new_value(key, self.random.choice([1, 9]))
        self.home.correct(*key, "--value", value)
        self.book.reported[key] = value
        self.book.flags.pop(key, None)

    def step_reject_a_day(self):
        self._rule(self._key("ABCD", ANALYSED, [DAY]), "rejected")

    def step_rule_on_a_month(self):
        key = self._key("ABCDEF", ANALYSED, [MONTH, MONTH_OF_DAYS, OLD_MONTH_OF_DAYS])
        self._rule(key, self.random.choice(["accepted", "rejected"]))

    def step_rule_on_what_was_made_and_revise_its_source(self):
        station, element, _ = key = self._key("ABCD", ANALYSED, [MONTH_OF_DAYS])
        self._rule(key, self.random.choice(["accepted", "rejected"]))
        self._import((station, self.random.choice([MIN, element]), "2004-03-20"), error=2)

    def step_withdraw_an_import(self):
        """The logbook never hears of the file. Editions are made while it stands, and must not outlast it."""
        stations, periods = self.random.choice([("ABCD", [DAY]), ("CDEG", [MONTH, MONTH_OF_DAYS, "2005-01"])])
        keys = [self._key(stations, ANALYSED, periods) for _ in range(3)]
        self.home.report({key: self._new_value(key, 3) for key in keys}, "--revise", *WHY)
        self.home.run(MONTH, *RUNS[MONTH])
        self.home.withdraw(self.home.last_import())

    def step_withdraw_a_normal_and_a_site(self):
        station, element, _ = key = self._key(STATIONS, ANALYSED, [MONTH])
        self.home.load("normals", NORMAL_COLUMNS, [(station, element, 2, self._new_value(key, 3))], "--revise", *WHY)
        normal = self.home.last_import()
        self.home.load("stations", SITE_COLUMNS, [(station, station, 53.5, -8.5, 300, "", "")], "--revise", *WHY)
        self.home.run(MONTH, *RUNS[MONTH])
        for change in (normal, self.home.last_import()):
            self.home.withdraw(change)

    def step_make_a_value_missing(self):
        key = self._key("ABCD", ANALYSED, [MONTH, MONTH_OF_DAYS, DAY])
        if key in self.book.observations():
            self.home.correct(*key, "--withdraw")
            self.book.reported.pop(key, None)
            self.book.kept_missing.add(key)

    def step_import_a_normal(self):
        station, element, _ = self._key(STATIONS, ANALYSED, [MONTH])
        self.book.normals[station, element, 2] = value = self._new_value((station, element, MONTH), 1)
        self.home.load("normals", NORMAL_COLUMNS, [(station, element, 2, value)], "--revise", *WHY)

    def step_import_a_dummy_or_an_index(self):
        if self.random.random() < 0.5:
            self.book.dummies["X"] = row = ("X", "X", 53.1, -7.1, 150, "rainfall", self.random.randrange(1200, 1800))
            self.home.load("dummies", DUMMY_COLUMNS, [row], "--revise", *WHY)
        else:
            self.book.indices["East", 2] = share = self.random.randrange(50, 120) / 1000
            self.home.load("indices", INDEX_COLUMNS, [("East", 2, share)], "--revise", *WHY)

    def step_correct_the_place_of_the_new_station(self):
        self._shift("H")

    def step_correct_the_place_of_an_old_station(self):
        self._shift(self.random.choice("ABCDEFG"))

    def step_move_a_station(self):
        station = self.random.choice([name for name in "ABCDEFH" if len(self.book.sites[name]) == 1])
        (site,) = self.book.sites[station]
        latitude = round(site["latitude"] - 0.07, 3)
        position = f"{latitude},{site['longitude']},{site['elevation_m']}"
        self.home("station", "move", station, "--on", "2004-03-01", "--at", position, *WHY)
        self.book.sites[station] = [
            site | {"closed": "2004-02-29"},
            site | {"latitude": latitude, "opened": "2004-03-01"},
        ]

    def step_close_the_silent_station(self):
        self.home("station", "close", "G", "--on", "2003-12-31", *WHY)
        self.book.sites["G"][-1]["closed"] = "2003-12-31"

    def step_change_a_lapse_rate(self):
        self._change_setting(self.random.choice(["lapse_rate", "lapse_rates"]))

    def step_change_the_normal_period(self):
        self._change_setting("normal_period")

    def step_turn_homogenising_on_or_off(self):
        self._change_setting("homogenised")

    def step_rule_on_a_break(self):
        station, element, month = self._key("ABCD", ["rainfall"], HISTORY[6:-6])
        self.book.break_rulings.append((station, element, "add", month))
        rule_on_break(self.home, *self.book.break_rulings[-1])

    def step_change_a_setting_of_the_grids(self):
        self._change_setting(self.random.choice(["cell_values", "mclain_scale", "mish_weights"]))

    def step_change_the_method_or_the_products(self):
        self._change_setting(self.random.choice(["method", "products"]))

    def step_rerun_with_another_setting(self):
        setting = self.random.choice(
            [
                "lapse_rate=9",
                "homogenised=true",
                "homogenised=false",
                "normal_period=2001-2004",
                f"lapse_rates={{{MAX} = 3}}",
            ]
        )
        self.home.rerun(self.random.choice(list(ALWAYS_RUN)), "--set", setting)

    def step_rerun(self):
        options = self.random.choice([[], ["--method", "mclain"], ["--method", "mish"], ["--product", "rainfall"]])
        self.home.rerun(self.random.choice(list(ALWAYS_RUN)), *options)

    def step_refresh(self):
        assert_refresh_builds_what_is_called_stale(self.home)

    def _key(self, stations, elements, periods):
        return tuple(self.random.choice(list(each)) for each in (stations, elements, periods))

    def _new_value(self, key, error):
        """``error`` is in degrees, or in quarters of the rainfall."""
        station, element, period = key
        value = truth(element, period, STATIONS[station][1])
        error += self.random.random()
        return round(float(value * (1 + abs(error) / 4) if element == "rainfall" else value + error), 3)

    def _import(self, key, error=0, flag=""):
        self.book.reported[key] = self._new_value(key, error)
        self.book.flags[key] = flag
        self.home.report({key: self.book.reported[key]}, "--revise", *WHY, flags=self.book.flags)

    def _rule(self, key, word):
        if held := self.book.observations().get(key):
            self.home.correct(*key, "--accept" if word == "accepted" else "--reject")
            self.book.rulings[key] = Ruling(word, held.value)

    def _shift(self, station):
        site = self.random.choice(self.book.sites[station])
        site["longitude"] = round(site["longitude"] + 0.06, 3)
        self.home.load("stations", SITE_COLUMNS, self.book.site_rows([station]), "--revise", *WHY)

    def _change_setting(self, name):
        self.book.settings[name] = next(value for value in SETTINGS[name] if value != self.book.settings[name])
        self.home.configure(**self.book.settings)


def answer(opened, what, **selection):
    with ask(opened, what, Selection(**selection)) as found:
        return list(found.records())


def plain(value):
    """Any result as nested lists and dictionaries, without what differs by design."""
    if is_dataclass(value):
        value = {part.name: getattr(value, part.name) for part in fields(value)}
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items() if key not in DIFFERS_BY_DESIGN}
    if isinstance(value, np.ndarray):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return value


def assert_same(found, expected, where):
    """Equal but for the last bits of a float, which the archive does not keep of a grid."""

    def compare(one, other, path):
        if isinstance(other, dict):
            assert one.keys() == other.keys(), path
            for key in other:
                compare(one[key], other[key], f"{path}, {key}")
        elif isinstance(other, list):
            assert len(one) == len(other), path
            for position, pair in enumerate(zip(one, other, strict=True)):
                compare(*pair, f"{path}, {position}")
        elif one != other:
            assert one == pytest.approx(other, rel=1e-6, abs=1e-6, nan_ok=True), path

    compare(plain(found), plain(expected), where)


def assert_same_grids(found, expected, where):
    """An edition stays up to date when a product is no longer wanted, so it may have more."""
    assert expected, where
    by_product = {grid.product: grid for grid in found}
    for grid in expected:
        for part in ("value", "rmse", "details", "areas"):
            assert_same(
                getattr(by_product[grid.product], part), getattr(grid, part), f"{where} {grid.product.name} {part}"
            )


def assert_observations_follow_the_logbook(home, book):
    rows = home.sql("""
        SELECT station_id, element, to_char(month, 'YYYY-MM'), value, made_from, ruling FROM monthly_values
        UNION ALL SELECT station_id, element, to_char(day, 'YYYY-MM-DD'), value, made_from, ruling FROM daily_values
    """)
    found = {tuple(row[:3]): tuple(row[3:]) for row in rows if row.element in ANALYSED}
    assert_same(found, book.observations(), "observations")


def assert_refresh_builds_what_is_called_stale(home):
    foretold = Counter()
    for row in home.rows("query", "stale"):
        if row["what"] != "edition":
            foretold[row["what"], row["element"]] += row["count"]
    ((last_entry,),) = home.sql("SELECT max(id) FROM derivation")
    home("refresh")
    assert Counter(map(tuple, home.sql(f"SELECT kind, element FROM derivation WHERE id > {last_entry}"))) == foretold
    assert {row["what"] for row in home.rows("query", "stale")} <= {"edition"}


def latest_runs(opened):
    return {row["period"]: row for row in answer(opened, "runs") if row["status"] == "done"}


def assert_stale_foretells_run(home, periods):
    """Also see that each edition which is called up to date is what the data now give."""
    with home.open() as opened:
        runs = latest_runs(opened)
        afresh = Unstored(Snapshot(opened))
        assert_stored_data_is_right(Derived(Snapshot(opened)), afresh)
        for period, run in runs.items():
            if not run["stale"]:
                assert_edition_is_right(opened, afresh, period, (run["options"] or "").split())
    for period in periods:
        run = runs.get(period)
        options = (run["options"] or "").split() if run else RUNS[period]
        assert home.run(period, *options) == (run is None or run["stale"]), run
        if run:
            assert run["stale"] == bool(run["stale_reason"])
        if options != RUNS[period]:  # a rerun has let go of them
            home.run(period, *RUNS[period])


def assert_edition_is_right(opened, afresh, period, options):
    method = options[1] if "--method" in options else opened.settings.analysis.method
    names = [word for word in options if word in PRODUCTS] or opened.settings.publishing.products
    analyses = Analyses(afresh, parse_period(period), method)
    with opened.engine.connect() as connection:
        edition = load_edition(connection, analyses.period)
    assert edition.method == method
    again = make_grids(afresh, analyses.period, method, [PRODUCTS[name] for name in names])
    assert_same_grids(edition.grids, again.made, period)
    if "rainfall" in names:
        stored = answer(opened, "estimates", periods=[analyses.period], element="rainfall")
        expected = analyses.situation(ELEMENTS["rainfall"]).estimates
        found = {row["station_id"]: (row["value"], row["kind"]) for row in stored if row["period"] == period}
        assert_same(found, {each.station: (each.value, each.kind) for each in expected}, f"{period} estimates")


def assert_stored_data_is_right(derived, afresh):
    month = parse_period(MONTH)
    for name in ANALYSED:
        element = ELEMENTS[name]
        normals, check, means = normals_of(element), check_of(element, month), Item(AREA_SERIES, name, month)
        stale = derived.stale([normals, check, means])
        if normals not in stale:
            assert_same(derived.get(normals).value, afresh.get(normals).value, str(normals))
        if check not in stale:
            flags = answer(derived.home, "flags", periods=[month], element=name)
            expected = zip(afresh.get(check).estimate, afresh.get(check).verdict, strict=True)
            assert_same([(row["estimate"], row["verdict"]) for row in flags], list(expected), str(check))
        if means not in stale:
            assert_same(derived.get(means).means, afresh.get(means).means, str(means))


def everything_answered(home, runs):
    """Run every period, and then ask every question whose answer should not depend on how the data came."""
    for period, options in runs.items():
        home.run(period, *options)
    found = {}
    with home.open() as opened, opened.engine.connect() as connection:
        editions = {period: load_edition(connection, parse_period(period)) for period in runs}
        for what in ("stations", "sites", "observations", "statistics", "normals", "indices", "inventory", "gaps"):
            found[what] = answer(opened, what)
        found["days"] = answer(opened, "observations", daily=True)
        found["flags"] = answer(opened, "flags", periods=parse_periods("2003-12..2004-03"))
        found["flags of a day"] = answer(opened, "flags", periods=[parse_period(DAY)], element="rainfall")
        for what in ("series", "records"):
            found[what] = answer(opened, what, stations=["C", "H"])
        for name in ANALYSED:
            found[f"ranks of {name}"] = answer(opened, "ranks", element=name, county="East", of="February")
        found["areas"] = {(row["period"], row["product"], row["area"]): row for row in answer(opened, "areas")}
        found["estimates"] = answer(opened, "estimates", element="rainfall")
    return editions, found


def assert_answers_as_a_fresh_home(home, fresh, runs):
    editions, answers = everything_answered(home, runs)
    fresh_editions, fresh_answers = everything_answered(fresh, runs)
    for period, edition in fresh_editions.items():
        assert_same_grids(editions[period].grids, edition.grids, period)
    # The means of a product that is no longer wanted stay with its last edition.
    answers["areas"] = {key: answers["areas"][key] for key in fresh_answers["areas"]}
    for what, rows in fresh_answers.items():
        assert rows or what == "gaps", f"there are no {what} to compare"
        assert_same(answers[what], rows, what)


@pytest.fixture(scope="module")
def _each_fit_once():
    """The same model is wanted by the home, by the check on it and by the fresh home, and fitting is the slow part."""
    fit_model, fitted = fitting.fit_model, {}

    def remembered(element, stations, series, days, climatology, **options):
        basis = np.where(np.isnan(climatology.value), "", climatology.basis)  # the archive keeps none without a value
        given = element.name, stations, series, days, climatology.value, basis, options["lapse_rate"]
        key = repr(plain(given))
        if key not in fitted:
            fitted[key] = fit_model(element, stations, series, days, climatology, **options)
        return fitted[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fitting, "fit_model", remembered)
        yield


@pytest.fixture(scope="module")
def empty(tmp_path_factory, new_database):
    return Smallholm.made(tmp_path_factory.mktemp("empty"), new_database())


LONGER_SEEDS = [int(seed) for seed in os.environ.get("ISOPLETH_TEST_SEEDS", "2").split()]
SEQUENCES = [
    pytest.param(1, False, id="short"),
    *(pytest.param(seed, True, id=f"seed {seed}") for seed in LONGER_SEEDS),
]


@pytest.mark.usefixtures("_each_fit_once")
@pytest.mark.parametrize(("seed", "is_long"), SEQUENCES)
def test_after_any_sequence_a_home_answers_as_a_fresh_one(empty, new_database, tmp_path, seed, is_long):
    home, fresh = (empty.copy(tmp_path / name, new_database) for name in ("home", "fresh"))
    operator = Operator(home, seed)
    with kept_open():
        operator.book.fill(home, later_from="2004")  # so that nothing ties the new station to the history
        assert_stale_foretells_run(home, ALWAYS_RUN)
        for step in operator.deck(without=() if is_long else LEFT_TO_THE_LONGER):
            print(step.__name__)
            step()
            assert_observations_follow_the_logbook(home, operator.book)
            others = operator.random.sample(list(SOMETIMES_RUN), 2) if is_long else []
            assert_stale_foretells_run(home, [*ALWAYS_RUN, *others])
        operator.book.fill(fresh)
        assert_answers_as_a_fresh_home(home, fresh, RUNS if is_long else ALWAYS_RUN)
