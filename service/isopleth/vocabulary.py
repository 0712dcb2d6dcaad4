"""Words that the command line must know without loading the code behind them."""

METHODS = {"mish": "MISH", "mclain": "McLain’s method"}
"""Each method's name, and its title for readers."""
DEFAULT_METHOD = "mish"
