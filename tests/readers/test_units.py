import pytest

from isopleth.readers.units import SAME, conversion


def test_a_unit_without_a_table_converts_only_to_itself():
    assert conversion("m/s", "m/s") == SAME
    assert conversion(" % ", "%") == SAME
    for other in ("knots", "tenths of m/s"):
        with pytest.raises(ValueError, match="Give the values in m/s"):
            conversion(other, "m/s")
