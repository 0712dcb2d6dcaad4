import shutil

from tests.benchmarks.bench import command
from tests.support import Cli, load_network


def backfill(bench):
    """Irish rainfall at 1 km, with errors, each time in a fresh copy of one home. Memory is the largest process's."""
    fitted = load_network(Cli(bench.scratch / "backfill", None), bench.data / "ireland")
    fitted("model", "--element", "rainfall")

    def megabytes(cli):
        return cli.sql("SELECT pg_database_size(current_database()) / 1e6")[0][0]

    def run(first, cores):
        cli, months = Cli(bench.scratch / f"backfill-{first}-{cores}", None), 12 * (2021 - first)
        shutil.copytree(fitted.home, cli.home)
        options = "--grids-only", "--product", "rainfall", "--processes", cores
        took, peak = command(cli, "run", f"{first}-01..2020-12", *options, cores=f"0-{cores - 1}")
        print(
            f"{first}-2020 on {cores}: {took:.0f} s, {60 * months / took:.0f} months a minute, {peak:.0f} MB, "
            f"{megabytes(cli) - megabytes(fitted):.0f} MB stored",
            flush=True,
        )
        return took

    one, two = run(1961, 1), run(1961, 2)
    print(f"Two processes on two cores against one on one: {one / two:.2f}")
    print(f"Sixty years against ten: {two / run(2011, 2):.1f}")
