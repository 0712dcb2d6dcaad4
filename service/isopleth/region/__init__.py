"""The geography of a home: its grid, projection, counties and terrain."""
