"""Looking after a running service: its schedule, its health and its backups."""
