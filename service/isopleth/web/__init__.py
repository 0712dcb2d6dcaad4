"""The pages and the JSON API.

``front`` takes every request, and passes it through one of the ``lanes`` to a ``responder``: a process that runs the
routes of ``app``.
"""
