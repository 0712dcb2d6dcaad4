"""The web pages and the API: parse, call, present."""
