"""Maps, the bulletin, the published site and exports, made from a stored edition."""
