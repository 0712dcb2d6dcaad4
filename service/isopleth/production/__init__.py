"""One period's run: its analyses, grids and edition, and what is done with an edition afterwards."""
