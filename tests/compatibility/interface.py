"""Describing a program's public interface, and finding what a later program has lost of it.

A description is a tree of dictionaries. A later one may add keys anywhere, and items to any list, except that:

- ``columns`` and ``positional`` keep their order, so they grow only at the end;
- ``required`` may not grow, since an old script would not give the new item.
"""

import csv
import io
import json
import re
import subprocess
import tomllib
from dataclasses import replace
from pathlib import Path

from tests.compatibility import answers, oldland

SECTIONS = ["commands", "python", "tables", "status", "views", "settings", "routes", "responses", "publishing"]

# What a question needs in order to be answered, and the options that give it other columns.
_QUESTION_OPTIONS = {
    "stations": ["", "--near 53.2,-8.5"],
    "observations": ["", "--daily"],
    "series": ["--station A1 --element rainfall"],
    "records": ["--station A1 --element rainfall"],
    "ranks": ["--station A1 --element rainfall", "--county Mid --element rainfall --of September"],
    "breaks": ["--station A1 --element rainfall"],
    "history": ["", "--daily"],
    "flags": ["", "--daily"],
}
_OTHER_TABLES = [
    "estimate 2021-09 --element rainfall --point 53.2,-8.5",
    "estimate 2021-05-10 --element rainfall --point 53.2,-8.5",
    "validate 2021-09 --element rainfall --method mclain --folds 2",
    "model --element rainfall",
    "model --element rainfall --at places.csv --month 1",
    "model --element rainfall --at places.csv --month 1 --correlations",
    "network coverage --element rainfall",
    "network closing --element rainfall",
    "network opening --element rainfall --count 1",
    "network dummies --element rainfall --count 1",
    "analyse places.csv --method cressman",
    "analyse places.csv --method cressman --at places.csv --derivatives",
    "compare 2021-09",
    "verify 2021-04",
    "status --now 2021-11-01",
    "token list",
]
_SETTING_CHOICES = {
    "cell_values": ["point", "box"],
    "mish_weights": ["free", "non-negative"],
    "first_guess": ["normals", "last-month"],
    "style": ["colour", "black-and-white"],
}
_TEMPLATE_VALUES = [
    *("publisher", "title", "edition", "software", "summary", "credits", "maps", "charts", "changes"),
    *("areas", "extremes", "records", "notes", "logo"),
]
# In a manifest, the keys of these objects are the names of products, files or the like.
_KEYED_BY_NAME = ("products", "absent", "checksums", "maps.frames", "products.*.verdicts", "products.*.estimates")
_JSON_TYPES = {dict: "object", list: "list", str: "string", bool: "boolean", int: "number", float: "number"}

# The server runs this as it starts, so that /openapi.json lists the pages as well as the API.
_SHOW_EVERY_ROUTE = """
import fastapi.routing

for kind in (fastapi.routing.APIRouter, fastapi.routing.APIRoute):
    kind.include_in_schema = property(lambda self: True, lambda self, value: None)
"""


def describe(cli, program, folder, empty_database=None):
    """The interface of ``program``, which ``cli`` runs on an Oldland home. This changes the home.

    A second home is made in ``folder``. The URL of an empty database saves the time of starting a server for it.
    """
    description = _introspect(program)
    questions = description["commands"]["isopleth query"]["parameters"]["argument 1"]["choices"]
    description["tables"] = _tables(cli, questions, folder)
    description["status"] = shape(json.loads(cli("status", "--now", "2021-11-01", "--format", "json").out))
    description["views"] = _views(cli, program)
    description["settings"] = _settings(cli, folder, empty_database)
    with _serving(cli, program, folder) as client:
        description["routes"] = _routes(client.get("/openapi.json").json())
        description["responses"] = _responses(client)
    description["publishing"] = _publishing(cli)
    return description


def losses(released, current, where=()):
    """Each thing in a release's description that the current one has lost or changed."""
    place = " > ".join(where)
    if released is None:
        return []
    if type(current) is not type(released):
        return [f"{place} was {released!r}, and is now {current!r}"]
    if isinstance(released, dict):
        faults = []
        for key, value in released.items():
            if key in current:
                faults += losses(value, current[key], (*where, key))
            else:
                faults.append(f"{place} has lost {key}")
        return faults
    if not isinstance(released, list):
        return [] if current == released else [f"{place} was {released!r}, and is now {current!r}"]
    if where[-1] in ("columns", "positional"):
        is_kept = current[: len(released)] == released
        return [] if is_kept else [f"{place} began with {released}, and is now {current}"]
    if where[-1] == "required":
        return [f"{place} has gained {item}" for item in current if item not in released]
    return [f"{place} has lost {item}" for item in released if item not in current]


def shape(document):
    """The type at each path in a JSON object, such as ``products.*.notes[]``. None means that only nulls were seen."""
    types = {}
    for path, value in _walk(document, ""):
        types.setdefault(path, set())
        if value is not None:
            types[path].add(_JSON_TYPES[type(value)])
    return {path: " or ".join(sorted(names)) or None for path, names in types.items() if path}


def _walk(value, path):
    yield path, value
    if isinstance(value, list):
        for item in value:
            yield from _walk(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            name = "*" if path in _KEYED_BY_NAME else key
            yield from _walk(item, f"{path}.{name}" if path else name)


def _introspect(program):
    script = Path(__file__).with_name("introspect.py")
    done = subprocess.run([program.python, "-P", script], env=program.environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def _tables(cli, questions, folder):
    """The columns of each command that prints a table.

    A question that is refused has none. So a new question may need options that are unknown here, while an old one
    that stops answering counts as lost.
    """
    places = folder / "places.csv"
    rows = [f"P{n},{53.1 + 0.1 * (n % 4)},{-8.9 + 0.07 * n},{1000 + n}" for n in range(12)]
    places.write_text("\n".join(["station_id,latitude,longitude,value", *rows]))
    commands = [
        f"query {question} {options}".strip()
        for question in questions
        for options in _QUESTION_OPTIONS.get(question, [""])
    ]
    tables = {}
    for command in [*commands, *_OTHER_TABLES]:
        words = [places if word == places.name else word for word in command.split()]
        try:
            printed = cli(*words, "--format", "csv").out
        except AssertionError as refusal:
            tables[command] = {"refused": str(refusal)}
        else:
            tables[command] = {"columns": next(csv.reader(io.StringIO(printed)))}
    return tables


def _views(cli, program):
    select = (
        "SELECT relname AS view, attname || ' ' || format_type(atttypid, atttypmod) AS column "
        "FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid "
        "WHERE relkind = 'v' AND relnamespace = current_schema()::regnamespace ORDER BY relname, attnum"
    )
    views = {}
    for row in answers.sql(cli, program, select):
        views.setdefault(row["view"], {"columns": []})["columns"].append(row["column"])
    return views


def _settings(cli, folder, empty_database):
    """The sections, names and defaults that ``init`` writes, and the words that some settings accept."""
    new = replace(cli, home=folder / "new-home", url=empty_database)
    new("init", *oldland.region_options(folder))
    sections = tomllib.loads((new.home / "isopleth.toml").read_text())
    sections["archive"]["id"] = None  # each home has its own

    path = cli.home / "isopleth.toml"
    original = path.read_text()
    accepted = {name: [] for name in _SETTING_CHOICES}
    for name, words in _SETTING_CHOICES.items():
        for word in words:
            cli.configure(**{name: word})
            if _succeeds(cli, "token", "list"):
                accepted[name].append(word)
            path.write_text(original)
    return {"sections": sections, "choices": accepted}


def _succeeds(cli, *words):
    try:
        cli(*words)
    except AssertionError:
        return False
    return True


def _serving(cli, program, folder):
    """A client of the real server, which hides no route from its OpenAPI document."""
    (folder / "sitecustomize.py").write_text(_SHOW_EVERY_ROUTE)
    return replace(program, first_on_path=folder).cli(cli.home, cli.url).serving("--no-worker")


def _routes(openapi):
    """The parameters of each route. Those in the path go by position, since users never type their names."""
    routes = {}
    for path, operations in openapi["paths"].items():
        for method, operation in operations.items():
            query = [each for each in operation.get("parameters", []) if each["in"] == "query"]
            route = {
                "parameters": [each["name"] for each in query],
                "required": [each["name"] for each in query if each["required"]],
            }
            for media_type, content in operation.get("requestBody", {}).get("content", {}).items():
                body = openapi["components"]["schemas"][content["schema"]["$ref"].rpartition("/")[2]]
                route[media_type] = list(body["properties"])
                route["required"] += body.get("required", [])
            routes[f"{method.upper()} {re.sub(r'{[^}]*}', '*', path)}"] = route
    return routes


def _responses(client):
    """What programs read from the server: the keys of its JSON, its metrics, and the formats of its grids."""
    addresses = [
        "/api/query/stations",
        "/api/query/no-such-question",
        "/api/estimate?period=2021-09&element=rainfall&latitude=53.2&longitude=-8.5",
        "/api/editions",
        "/health",
    ]
    responses = {address: shape(client.get(address).json()) for address in addresses}
    responses["/metrics"] = re.findall(r"(?m)^# TYPE (.+)$", client.get("/metrics").text)
    suffixes = ["nc", "tif", "csv", "geojson"]
    responses["/grids"] = [each for each in suffixes if client.get(f"/grids/2021-09/rainfall.{each}").is_success]
    return responses


def _publishing(cli):
    """Publish an edition that has something in every part, with a template that prints its values as JSON."""
    (cli.home / "logo.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>')
    cli.configure(logo="logo.svg", station_values=True)
    pairs = ", ".join(f'"{name}": {name} | default(none)' for name in _TEMPLATE_VALUES)
    template = "{{ {" + pairs + ', "inline": inline(maps[0].file)} | tojson }}'
    (cli.home / "templates/bulletin.html").write_text(template)

    period = oldland.RERUN_MONTH
    cli("correct", "A1", period, "--element", "rainfall", "--value", 200, "--reason", "To have a difference map")
    products = ["rainfall", "rainfall-percent", "temperature-sea-level", "sunshine"]
    cli("rerun", period, "--reason", "To be described", *(f"--product={product}" for product in products))
    published = cli.home / "published"
    edition = published / period / "edition-3"
    files = [published / "index.html", edition.parent / "index.html", *sorted(edition.iterdir())]
    return {
        "files": [path.relative_to(published).as_posix() for path in files if path.is_file()],
        "manifest": shape(json.loads((edition / "manifest.json").read_bytes())),
        "template values": shape(json.loads((edition / "bulletin.html").read_bytes())),
    }
