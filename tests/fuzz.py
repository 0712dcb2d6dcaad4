"""Feed each of our parsers damaged files for some minutes: ``make fuzz``, or ``make fuzz MINUTES=1 SEED=5``."""

import faulthandler
import itertools
import sys
import tempfile
import time
from pathlib import Path

from tests.language.test_catalogues import check_damaged_catalogue
from tests.readers.test_any_table import check_damaged_table, is_read_truly
from tests.readers.test_damaged_maps import check_damaged_maps
from tests.readers.test_services_fuzz import check_mutated_service_files


def check_damaged_grids_and_outlines(seed, _):
    check_damaged_maps(seed)


CHECKS = (
    is_read_truly,
    check_damaged_table,
    check_mutated_service_files,
    check_damaged_grids_and_outlines,
    check_damaged_catalogue,
)
HANG_SECONDS = 120


def main(minutes, first_seed):
    for check in CHECKS:
        end = time.monotonic() + 60 * minutes
        for seed in itertools.takewhile(lambda _, end=end: time.monotonic() < end, itertools.count(first_seed)):
            faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
            with tempfile.TemporaryDirectory() as folder:
                try:
                    check(seed, Path(folder))
                except BaseException:
                    print(f"{check.__name__} failed with the seed {seed}.", file=sys.stderr)
                    raise
        print(f"{check.__name__}: {seed - first_seed + 1:,} seeds passed", flush=True)


if __name__ == "__main__":
    main(float(sys.argv[1]), int(sys.argv[2]))
