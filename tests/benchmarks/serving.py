"""The web server under load, beside the first release's in the same run."""

import itertools
import statistics
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import httpx
import numpy as np

from tests.benchmarks.bench import seconds
from tests.compatibility.release import CURRENT, installed
from tests.support import load_network

MONTH = "2015-12"
VISITS = (
    "/",
    f"/published/{MONTH}/edition-1/bulletin.html",
    f"/map/{MONTH}",
    f"/published/{MONTH}/edition-1/rainfall.png",
    f"/map/{MONTH}?latitude=53.{{n}}&longitude=-7.{{n}}",
    "/stations?name=bally",
    "/station?station={station}",
    "/areas?county=Kerry&element=rainfall&of=December",
    "/api/query/observations?station={station}&period=2015",
    "/operations",
    "/health",
)
SECONDS_BETWEEN_CORRECTIONS = 5


class Visit(NamedTuple):
    path: str
    status: int
    seconds: float


class Operator:
    """Corrects one gauge after another by a millimetre, and asks for a rerun whenever none is under way."""

    def __init__(self, token, reports):
        self.headers = {"Authorization": f"Bearer {token}"}
        self.reports = iter(reports)

    def correct(self, client):
        report = next(self.reports)
        change = {"station": report["station_id"], "period": MONTH, "element": "rainfall", "reason": "Under load"}
        change["value"] = report["value"] + 1
        return seconds(lambda: client.post("/api/corrections", json=change, headers=self.headers).raise_for_status())

    def jobs(self, client):
        return [job["status"] for job in client.get("/api/query/jobs", headers=self.headers).json()["rows"]]

    def keep_rerunning(self, client):
        if all(status == "done" for status in self.jobs(client)):
            wanted = {"period": MONTH, "reason": "Under load"}
            client.post("/api/reruns", json=wanted, headers=self.headers).raise_for_status()


def serving(bench, readers=20, duration=60):
    """Readers that never pause, while a rerun is always under way and an operator corrects values."""
    slowest = {}
    for name, program in (("b1334c4", installed("b1334c4")), ("this checkout", CURRENT)):
        print(f"### {name}")
        cli = load_network(program.cli(bench.scratch / f"serving {name}"), bench.data / "ireland")
        cli("run", MONTH)
        slowest[name] = _measure(cli, readers, duration)
    print(f"The readers' 95th percentile is {slowest['this checkout'] / slowest['b1334c4']:.2f} of b1334c4's")


def _measure(cli, readers, duration):
    reports = cli.rows("query", "observations", "--period", MONTH, "--element", "rainfall")
    stations = [report["station_id"] for report in reports]
    operator = Operator(cli("token", "add", "Benchmark").out.strip(), reports)
    with cli.serving() as client, ThreadPoolExecutor(readers) as pool:
        end = time.perf_counter() + duration
        visits = pool.map(lambda number: _read(client.base_url, number, stations, end), range(readers))
        loaded = []
        while time.perf_counter() < end - SECONDS_BETWEEN_CORRECTIONS:
            operator.keep_rerunning(client)
            time.sleep(SECONDS_BETWEEN_CORRECTIONS)
            loaded.append(operator.correct(client))
        seen = list(itertools.chain(*visits))
        jobs = operator.jobs(client)
    with cli.serving("--no-worker") as client:
        _first, *idle = [operator.correct(client) for _ in range(8)]

    print(f"Statuses {dict(Counter(visit.status for visit in seen))}, reruns {jobs}")
    for path in ("all", *VISITS):
        median, slow = 1000 * np.percentile([visit.seconds for visit in seen if path in (visit.path, "all")], [50, 95])
        print(f"{median:6.0f} ms median {slow:6.0f} ms 95th percentile  {path}")
    usual, under_load = statistics.median(idle), statistics.median(loaded)
    print(
        f"A correction: {usual:.2f} s idle, {under_load:.2f} s under load ({under_load / usual:.1f} times), "
        f"and {max(loaded):.2f} s at worst"
    )
    return np.percentile([visit.seconds for visit in seen], 95)


def _read(address, number, stations, end):
    random = np.random.default_rng(number)
    seen = []
    with httpx.Client(base_url=address, timeout=120, trust_env=False) as client:
        for path in itertools.islice(itertools.cycle(VISITS), number, None):
            start = time.perf_counter()
            if start > end:
                break
            response = client.get(path.format(n=random.integers(10, 99), station=random.choice(stations)))
            seen.append(Visit(path, response.status_code, time.perf_counter() - start))
    return seen
