import itertools
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cartopy.crs as ccrs
import httpx
import numpy as np
from matplotlib.figure import Figure

from isopleth.periods import parse_period
from isopleth.production.comparison import find_edition
from isopleth.production.context import contexts
from isopleth.publish.edition import EditionWriter
from tests.benchmarks.bench import command, median_seconds
from tests.support import Cli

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


def drawing(bench):
    """A whole edition against five plain Cartopy maps of its rainfall grid, each saved as one PNG."""
    bench.home("ireland")("run", MONTH)
    with bench.derived("ireland") as derived:
        home = derived.home
        edition = find_edition(home, parse_period(MONTH))
        found, rainfall = contexts(derived, edition), edition.grids[0]

        def ours():
            (folder := Path(tempfile.mkdtemp(dir=bench.scratch), "files")).mkdir()
            writer = EditionWriter(folder, home.path, home.region, edition, None)
            writer.draw_maps(home.progress)
            writer.write_bulletin(found)

        def plain():
            figure = Figure(figsize=(7.2, 8.8))
            axes = figure.add_subplot(projection=ccrs.TransverseMercator(-8, 53.5))
            lon, lat = np.moveaxis(home.region.grid.lonlat, -1, 0)
            axes.contourf(lon, lat, rainfall.value, rainfall.details["classes"], transform=ccrs.PlateCarree())
            figure.savefig(bench.scratch / "plain.png", dpi=200)

        edition_time, map_time = median_seconds(ours, plain, rounds=3)
    print(f"Edition {edition_time:.1f} s, one plain map {map_time:.1f} s: {edition_time / map_time:.1f} maps")


def serving(bench, clients=20, duration=60):
    """Clients that never pause, while a rerun is always under way."""
    cli = bench.home("ireland")
    cli("run", MONTH)
    token = cli("token", "add", "Benchmark").out.strip()
    stations = [row["station_id"] for row in cli.rows("query", "observations", "--period", MONTH)]

    def visit(number):
        random, seen = np.random.default_rng(number), []
        with httpx.Client(base_url=operator.base_url, timeout=60, trust_env=False) as client:
            for path in itertools.islice(itertools.cycle(VISITS), number, None):
                if (start := time.perf_counter()) > end:
                    break
                response = client.get(path.format(n=random.integers(10, 99), station=random.choice(stations)))
                seen.append((path, response.status_code, time.perf_counter() - start))
        return seen

    with cli.serving() as operator, ThreadPoolExecutor(clients) as pool:
        end = time.perf_counter() + duration
        visits = pool.map(visit, range(clients))
        while time.perf_counter() < end:
            if all(job["status"] == "done" for job in operator.get("/api/query/jobs").json()["rows"]):
                wanted = {"period": MONTH, "reason": "Under load"}
                operator.post(
                    "/api/reruns", json=wanted, headers={"Authorization": f"Bearer {token}"}
                ).raise_for_status()
            time.sleep(2)
        seen = list(itertools.chain(*visits))
        jobs = [job["status"] for job in operator.get("/api/query/jobs").json()["rows"]]
    print(f"Statuses {dict(Counter(status for _, status, _ in seen))}, reruns {jobs}")
    for path in ("all", *VISITS):
        median, slow = 1000 * np.percentile([took for each, _, took in seen if path in (each, "all")], [50, 95])
        print(f"{median:6.0f} ms median {slow:6.0f} ms 95th percentile  {path}")


def demo(bench):
    print("{:.0f} s, {:.0f} MB".format(*command(Cli(bench.scratch / "demo", None), "demo")))
