"""Everything that changes what the archive holds: files, corrections, stations and backgrounds."""
