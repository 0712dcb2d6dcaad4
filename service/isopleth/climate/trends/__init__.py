"""Trends: yearly series of stations and areas, and the straight lines through them. docs/trends.md gives the method."""
