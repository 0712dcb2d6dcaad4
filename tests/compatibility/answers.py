"""What a program answers about Oldland, and how a later program's answers are held against a release's."""

import csv
import gzip
import io
import json
import subprocess
import tempfile
from hashlib import sha256
from html.parser import HTMLParser
from itertools import zip_longest
from operator import itemgetter
from pathlib import Path

import rasterio
from pytest import approx

from tests.compatibility import oldland

VIEWS = ["sites", "monthly_values", "daily_values", "revisions", "area_values"]

# Those that compute come first, as they may store what they build. Where a question would grow with each new
# element, it names one.
COMMANDS = [
    "query ranks --element rainfall --of year",
    "query ranks --element temperature --county Mid --of JJA",
    "query areas",
    "query normals --element rainfall",
    "query normals --element temperature",
    "query indices",
    "query series --station A2 --element rainfall --of year",
    "query records --station A1 --element rainfall",
    "query inventory --element rainfall",
    "query gaps --element rainfall",
    f"compare {oldland.RERUN_MONTH}",
    "query stations",
    "query sites",
    "query site-history",
    "query observations",
    "query observations --daily",
    "query observations --element temperature-max",
    "query observations --element temperature-min",
    "query statistics --station D1",
    "query history",
    "query history --daily",
    "query flags",
    "query estimates",
    "query models",
    "query runs",
    "query steps",
    "query jobs",
    "token list",
]


def ask(cli, program):
    """Everything that is recorded of a home. ``program`` is the one that ``cli`` runs."""
    tables = {command: cli.rows(*command.split()) for command in COMMANDS}
    for view, rows in _views(cli, program).items():
        tables[f"view {view}"] = rows
    return {"tables": tables, "grids": _grid_checksums(cli, tables)}


def save(path, answers):
    text = json.dumps(answers, ensure_ascii=False)
    path.write_bytes(gzip.compress(text.encode(), mtime=0))


def load(path):
    return json.loads(gzip.decompress(path.read_bytes()))


def editions(tables):
    """The period and number of each edition."""
    return [(run["period"], run["edition"]) for run in tables["query runs"] if run["status"] == "done"]


def differences(name, recorded, found):
    """Each way in which a table has changed since it was recorded, other than by new columns or on purpose."""
    if name == "query observations":
        # Maxima and minima became elements after the first release, so they are listed too.
        recorded = _without_extremes(recorded)
        found = _without_extremes(found)
    if name == "query models":  # a release that fits them differently adds its own
        found = found[: len(recorded)]
    if name.startswith("query ranks"):  # close years may change places, also with the last that is listed
        recorded, found = (_in_years_of(rows, other) for rows, other in ((recorded, found), (found, recorded)))
    faults = []
    for old, new in zip_longest(recorded, found):
        if old is None or new is None:
            faults.append(f"{name}: {old} is now {new}")
            continue
        for column, value in old.items():
            if column not in new:
                faults.append(f"{name}: {old} has lost {column}")
            elif not (_is_same(value, new[column]) or _may_change(name, old, column, new[column])):
                faults.append(f"{name}: in {old}, {column} is now {new[column]!r}")
    return faults


def sql(cli, program, select):
    """The rows of a query as dictionaries, through ``isopleth psql``, which needs a process of its own."""
    statement = f"COPY (SELECT to_json(answer) FROM ({select}) AS answer) TO STDOUT (FORMAT csv)"
    command = [program.command, *cli.arguments("psql", "--command", statement)]
    environment = program.environment() | {"PGTZ": "UTC", "PGCLIENTENCODING": "UTF8"}
    done = subprocess.run(command, env=environment, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return [json.loads(text) for (text,) in csv.reader(io.StringIO(done.stdout))]


def bulletin_text(path):
    """What a bulletin's page says, a line for each piece of text and for each picture's description."""
    page = _PageText()
    page.feed(path.read_text(encoding="utf-8"))
    return page.lines


def _views(cli, program):
    """The rows of each view, sorted by the columns that tell them apart."""
    selects = [f"SELECT '{view}' AS view, to_json({view}) AS content FROM {view}" for view in VIEWS]
    rows = {view: [] for view in VIEWS}
    for row in sql(cli, program, " UNION ALL ".join(selects)):
        rows[row["view"]].append(row["content"])
    keys = ("station_id", "county", "element", "month", "day", "revision", "opened")
    return {view: sorted(rows[view], key=lambda row: [str(row.get(key)) for key in keys]) for view in VIEWS}


def _grid_checksums(cli, tables):
    """A checksum of the values and errors of every stored grid, as they are exported."""
    checksums = {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "grid.tif"
        for period, edition in editions(tables):
            products = {row["product"] for row in tables["query areas"] if row["period"] == period}
            for product in sorted(products):
                cli("export", period, "--product", product, "--edition", edition, "--output", path)
                with rasterio.open(path) as file:
                    cells = file.read(masked=True).filled(-9999).astype("<f4")
                checksums[f"{period}/{edition}/{product}"] = sha256(cells.tobytes()).hexdigest()
    return checksums


def _without_extremes(rows):
    return [row for row in rows if row["element"] not in ("temperature-max", "temperature-min")]


def _in_years_of(rows, others):
    shared = sorted((row for row in rows if row["year"] in {other["year"] for other in others}), key=itemgetter("year"))
    assert len(shared) >= len(rows) - 1
    return shared


def _is_same(old, new):
    """The last digits of a computed number differ between machines."""
    if isinstance(old, float):
        return new == approx(old, rel=1e-5, abs=1e-5)
    return new == old


def _may_change(name, row, column, now):
    """Whether a cell is one that is computed afresh, or one that the first release had wrong.

    Models are fitted differently now, so its editions are stale, and what rests on a model moves a little. It also
    forgot the ``days`` of a month that was ruled on.
    """
    if (name, column) == ("query runs", "stale"):
        return now is True
    if name.startswith(("query ranks", "query areas")) and column in ("rank", "joint"):
        return now is None or abs(now - row[column]) <= 2
    is_modelled = name.startswith(("query ranks", "view area_values")) or row.get("basis") == "modelled"
    if (is_modelled and column == "value") or (name == "query flags" and column == "estimate"):
        return now == approx(row[column], rel=0.15, abs=0.3)
    if name == "query flags" and column in ("rmse", "statistic"):  # nine stations say little of these. Verdicts stand.
        return now is not None
    if column != "days" or row["days"] is not None:
        return False
    month = oldland.ACCEPTED_FROM_DAYS
    if name == "view monthly_values":
        first_day = f"{month['year']}-{month['month']:02}-01"
        month = {"station_id": month["station_id"], "element": month["element"], "month": first_day}
    return month.items() <= row.items()


class _PageText(HTMLParser):
    def __init__(self):
        super().__init__()
        self.lines = []

    def handle_starttag(self, tag, attrs):
        if description := dict(attrs).get("alt"):
            self.lines.append(description)

    def handle_data(self, data):
        if data.strip() and self.lasttag != "style":
            self.lines.append(data.strip())
