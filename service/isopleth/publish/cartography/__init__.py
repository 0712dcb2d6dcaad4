"""The parts of a map. ``layout`` and ``land`` do without Matplotlib, so that other kinds of picture can share them."""
