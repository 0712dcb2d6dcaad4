"""Words that the command line must know without loading the code behind them."""

SYNOPTIC_METHODS = {
    "oi": "optimum interpolation",
    "multiquadric": "multiquadric interpolation",
    "semivariogram": "the cumulative semivariogram",
    "cressman": "successive corrections",
    "triangle": "the triangle method",
    "variational": "the variational method",
}
METHODS = {"mish": "MISH", "mclain": "McLain’s method", **SYNOPTIC_METHODS}
"""Each method's name, and its title for readers."""
DEFAULT_METHOD = "mish"

QUESTIONS = {
    "stations": "with --near or --name to find one, and --period for those open then",
    "sites": "each position that a station has had",
    "observations": "values as they are stored",
    "statistics": "rain, wet and frost days, and each month's daily extremes",
    "normals": "each station's, by month",
    "indices": "each county's share of the year's rainfall, by month",
    "series": "a station's values, against normal and with their ranks",
    "records": "a station's highest and lowest, by month",
    "ranks": "the wettest or warmest periods of a station, a county or the region",
    "inventory": "how complete each record is",
    "gaps": "each run of missing months",
    "breaks": "steps in a station's series against its neighbours",
    "history": "revisions of values: who, when, why, source, and editions",
    "site-history": "revisions of stations",
    "flags": "the verdicts of quality control",
    "estimates": "what stood in for stations without a report",
    "areas": "county and regional means of the periods that were run",
    "runs": "each attempt at an edition",
    "steps": "the steps of each run",
    "jobs": "the queue",
    "models": "each fitted model",
}
