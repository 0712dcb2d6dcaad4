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
