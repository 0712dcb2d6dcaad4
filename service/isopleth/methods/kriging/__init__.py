"""Optimal linear interpolation under a fitted covariance, for networks of any size."""
