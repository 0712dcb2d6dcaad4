"""Toyland's stations with noisy weather, and steps of known date and size planted in some of their series."""

import numpy as np

YEARS = range(1991, 2021)
STATIONS = [f"S{number:02}" for number in range(1, 25)]
SHORT, LONER = "S30", "S31"  # one has three years; the other's weather is its own
PLANTED = {
    ("S10", "temperature"): ("2001-05", 1.0),
    ("S12", "temperature"): ("2010-09", -0.8),
    ("S20", "temperature"): ("2005-01", 0.6),
    ("S10", "rainfall"): ("2004-03", 1.3),
}
MOVED = "S20"  # its move is on record
HEAT = ("--element", "temperature")
RAIN = ("--element", "rainfall")
WHY = ("--reason", "From the <station's> papers")


def observations():
    """The text of a file. The stations share their weather, but for a little noise."""
    random = np.random.default_rng(3)
    months = [f"{year}-{month:02}" for year in YEARS for month in range(1, 13)]
    cycle = -6 * np.cos(np.arange(len(months)) * np.pi / 6)
    shared = random.normal(size=(2, len(months)))
    lines = ["station_id,date,element,value"]
    for station in (*STATIONS, SHORT, LONER):
        weather = random.normal(size=shared.shape) if station == LONER else shared
        noise = random.normal(size=shared.shape)
        series = {
            "temperature": 10 + cycle + weather[0] + 0.15 * noise[0],
            "rainfall": 90 * np.exp(0.3 * weather[1] + 0.05 * noise[1]),
        }
        for element, values in series.items():
            if (station, element) in PLANTED:
                month, step = PLANTED[station, element]
                before = values[: months.index(month)]
                before[:] = before / step if element == "rainfall" else before - step
            reports = list(zip(months, values, strict=True))[: 36 if station == SHORT else None]
            lines += [f"{station},{month},{element},{value:.2f}" for month, value in reports]
    return "\n".join(lines) + "\n"


def breaks_at(cli, station, element=HEAT):
    """The station's adjustments, as their bases by month."""
    rows = cli.rows("query", "adjustments", "--station", station, *element)
    return {f"{row['year']}-{row['month']:02}": row["basis"] for row in rows}


def states(cli, *options):
    return [row["state"] for row in cli.rows("query", "break-rulings", *options)]
