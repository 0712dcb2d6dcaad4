"""Data that is made from other data: what each thing depends on, whether it is up to date, and how it is built."""
