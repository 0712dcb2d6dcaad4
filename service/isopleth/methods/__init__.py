"""Interpolation methods: arrays in, arrays out. Positions are planar, shaped (n, 2)."""
