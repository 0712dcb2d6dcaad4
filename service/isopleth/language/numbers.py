"""Numbers as the readers of the current language write them."""

from decimal import Decimal

from isopleth.language.languages import current

_LEAST_GROUPED = 10_000
"""A measurement below this is written without a mark between its thousands."""


def number(value: float, decimals: int, *, signed: bool = False) -> str:
    """Write a number for print, with a true minus sign, and no sign on a value that rounds to zero."""
    rounded = Decimal(f"{abs(value):.{decimals}f}")
    digits = _digits(rounded, is_grouped=abs(value) >= _LEAST_GROUPED)
    if rounded.is_zero():
        return digits
    if value < 0:
        return f"−{digits}"
    return f"+{digits}" if signed else digits


def short_number(value: float) -> str:
    """Write a number with only the decimals that it needs, up to six figures, such as ``6.5`` or ``250``."""
    exponent = int(Decimal(f"{value:g}").as_tuple().exponent)
    return number(value, max(-exponent, 0))


def whole_number(count: int) -> str:
    """Write a count, such as ``1,200``. A year is not a count: pass it to a message as it is."""
    return _digits(Decimal(int(count)), is_grouped=True)


def with_percent_sign(digits: str) -> str:
    """Put the percent sign where the language has it: ``12%`` in English, and ``12 %`` in French."""
    pattern = current().locale.percent_formats[None]
    return f"{pattern.prefix[0]}{digits}{pattern.suffix[0]}"


def percentage(share: float) -> str:
    """Write a share of one as a whole percentage."""
    return with_percent_sign(number(100 * share, 0))


def decimal_mark() -> str:
    """Give the mark between a number's whole part and its decimals."""
    return current().locale.number_symbols["latn"]["decimal"]


def _digits(value: Decimal, *, is_grouped: bool) -> str:
    from babel.numbers import format_decimal

    if not value.is_finite():
        return str(value).lower()
    whole, _, fraction = f"{value:f}".partition(".")
    if is_grouped:
        whole = format_decimal(int(whole), locale=current().locale)
    return f"{whole}{decimal_mark()}{fraction}" if fraction else whole
