"""A private PostgreSQL server that runs for as long as any command uses it."""
