"""A home and what can be done with it. This layer joins the readers, the archive and the numerics."""
