"""The questions that archivists ask, behind one registry."""
