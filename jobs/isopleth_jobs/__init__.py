"""The jobs of an Isopleth service, and its console script. All of this is internal."""
