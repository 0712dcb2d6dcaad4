"""Words that the command line must know without loading the code behind them."""

METHODS = {"mclain": "McLain’s method"}
"""Each method's name, and its title for readers."""
DEFAULT_METHOD = "mclain"
