"""Normals, county indices and estimates. Pure, like the methods: no database, file or clock."""
