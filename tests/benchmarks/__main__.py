"""Measured comparisons, which docs/benchmarks.md quotes. Run `make benchmark`, or `make benchmark ONLY=import`."""

import os
import platform
import sys
import tempfile
from pathlib import Path

from tests.benchmarks import (
    accuracy,
    archive,
    deliveries,
    drought,
    homogenisation,
    mclain,
    mish,
    operations,
    publishing,
    quality,
    serving,
    small_networks,
    synoptic,
)
from tests.benchmarks.bench import Bench

BENCHMARKS = {
    "import": archive.importing,
    "memory": archive.memory,
    "layouts": archive.layouts,
    "large-archive": archive.large,
    "mclain-speed": mclain.speed,
    "estimates": mclain.estimates,
    "normals": mclain.normals,
    "accuracy": accuracy.accuracy,
    "fresh-accuracy": accuracy.fresh_accuracy,
    "mish-speed": mish.speed,
    "mish-scaling": mish.scaling,
    "rainfall-normals": mish.rainfall_normals,
    "quality": quality.planted_errors,
    "small-networks": small_networks.small_networks,
    "whole-months": deliveries.whole_months,
    "shifted-months": deliveries.shifted_months,
    "true-seasons": deliveries.true_seasons,
    "backfill": operations.backfill,
    "bob": synoptic.bob,
    "claims": synoptic.claims,
    "europe": synoptic.europe,
    "drawing": publishing.drawing,
    "second-language": publishing.second_language,
    "drought-time": drought.cost,
    "drought-variance": drought.variance,
    "home-networks": homogenisation.home,
    "noaa-case": homogenisation.noaa,
    "simulated-breaks": homogenisation.simulated,
    "planted-breaks": homogenisation.planted_rainfall,
    "homogenised-accuracy": homogenisation.withheld,
    "homogenising-speed": homogenisation.speed,
    "serving": serving.serving,
    "demo": publishing.demo,
}

chosen = sys.argv[1:] or list(BENCHMARKS)
if not set(chosen) <= set(BENCHMARKS):
    sys.exit(f"Choose from: {', '.join(BENCHMARKS)}")
if "ISOPLETH_TEST_DATA" not in os.environ:
    sys.exit("Set ISOPLETH_TEST_DATA to the folder that holds data/ireland.")
print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
with tempfile.TemporaryDirectory() as scratch:
    bench = Bench(Path(os.environ["ISOPLETH_TEST_DATA"]) / "data", Path(scratch))
    for name in chosen:
        print(f"\n## {name}", flush=True)
        BENCHMARKS[name](bench)
