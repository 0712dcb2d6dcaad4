"""Finding the breaks in stations' series against their neighbours, and the adjustments that undo them."""
