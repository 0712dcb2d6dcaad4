"""The PostgreSQL archive. No other package speaks SQL."""
