"""A private PostgreSQL server that runs for as long as any command uses it.

``server`` is the way in. It asks ``search`` for a *build*, which is one folder of PostgreSQL's programs, and ``search``
tries ``installed``, ``conda_forge`` and ``leftover`` in turn. docs/postgresql.md gives the user's view.
"""
