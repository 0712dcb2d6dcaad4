"""What MISH learns once from the whole archive: the climate's statistical parameters at any place."""
