from tests.benchmarks.bench import command
from tests.support import Cli, load_network


def backfill(bench):
    """Irish rainfall at 1 km, with errors. Memory is that of the largest process."""
    cli = load_network(Cli(bench.scratch / "backfill", None), bench.data / "ireland")
    cli("model", "--element", "rainfall")

    def run(first, last, *options, cores=None):
        took, peak = command(
            cli, "run", f"{first}-01..{last}-12", "--grids-only", "--product", "rainfall", *options, cores=cores
        )
        months = 12 * (last - first + 1)
        print(
            f"{first}-{last} {options}: {took:.0f} s, {60 * months / took:.0f} months a minute, {peak:.0f} MB",
            flush=True,
        )
        return took

    def megabytes():
        return cli.sql("SELECT pg_database_size(current_database()) / 1e6")[0][0]

    empty = megabytes()
    one, two = run(1961, 1970, "--processes", 1, cores="0"), run(1971, 1980, "--processes", 2, cores="0,1")
    print(f"Two processes on two cores against one on one: {one / two:.2f}")
    print(f"Forty years against ten: {run(1981, 2020, '--processes', 2) / two:.1f}")
    print(f"Sixty years add {megabytes() - empty:.0f} MB to the archive")
