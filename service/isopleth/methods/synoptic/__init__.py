"""The schemes of Sinha, Narkhedkar and colleagues, which analyse one field's departures from a first guess."""
