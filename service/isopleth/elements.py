"""Every element, kept variable and map product, each declared once. docs/development.md shows how to add one."""

from isopleth.quantities import Breaks, DayStatistic, Element, Limits, Product, Quantity, Variable, Wording

RAINFALL = Element(
    name="rainfall",
    unit="mm",
    is_total=True,
    monthly_limits=Limits(0, 9400),
    daily_limits=Limits(0, 1900),
    headings=("rain", "precip", "precipitation", "prcp", "ppt", "rr", "totalrainfall", "totalprecipitation"),
    wording=Wording(heading="Rainfall", subject="Rainfall", high="wettest", low="driest", scarce="dry"),
    least_gross_error=15,
    lapse_rate_per_km=None,
    mclain_preset="rainfall",
    mclain_departure_preset="rainfall-percent",
    legend_margin=1,
    reach_km=150,
    least_normal=10,
    largest_shower=60,
    is_skewed=True,
    has_county_indices=True,
)
TEMPERATURE = Element(
    name="temperature",
    unit="°C",
    is_total=False,
    monthly_limits=Limits(-80, 46),
    daily_limits=Limits(-92, 52),
    headings=("temp", "tmean", "tavg", "meant", "meantemp", "meantemperature", "airtemperature"),
    wording=Wording(heading="Temperature", subject="The mean temperature", high="warmest", low="coldest"),
    least_gross_error=1.5,
    lapse_rate_per_km=6.5,
    mclain_preset="temperature",
    mclain_departure_preset="temperature",
    legend_margin=5,
    reach_km=400,
    midpoint_of=("temperature-max", "temperature-min"),
)
# By day the air is well mixed, and cools with height a little faster than on average.
TEMPERATURE_MAX = Element(
    name="temperature-max",
    unit="°C",
    is_total=False,
    monthly_limits=Limits(-80, 55),
    daily_limits=Limits(-90, 60),
    headings=("tmax", "maxt", "maxtemp", "maxtemperature"),
    wording=Wording(
        heading="Maximum temperature", subject="The mean daily maximum", high="highest", low="lowest", is_plain=True
    ),
    least_gross_error=2,
    lapse_rate_per_km=7,
    mclain_preset="temperature",
    mclain_departure_preset="temperature",
    legend_margin=5,
    reach_km=400,
    never_below=("temperature",),
)
# At night cold air drains into the valleys. So minima fall less with height, and neighbours differ more.
TEMPERATURE_MIN = Element(
    name="temperature-min",
    unit="°C",
    is_total=False,
    monthly_limits=Limits(-85, 45),
    daily_limits=Limits(-95, 48),
    headings=("tmin", "mint", "mintemp", "mintemperature"),
    wording=Wording(
        heading="Minimum temperature", subject="The mean daily minimum", high="highest", low="lowest", is_plain=True
    ),
    least_gross_error=2.5,
    lapse_rate_per_km=5,
    mclain_preset="temperature",
    mclain_departure_preset="temperature",
    legend_margin=5,
    reach_km=400,
    never_above=("temperature", "temperature-max"),
)
SUNSHINE = Element(
    name="sunshine",
    unit="h",
    is_total=True,
    monthly_limits=Limits(0, 744),
    daily_limits=Limits(0, 24),
    headings=("sun", "sunshineduration"),
    wording=Wording(heading="Sunshine", subject="Sunshine", high="sunniest", low="dullest", scarce="sunless"),
    least_gross_error=10,
    lapse_rate_per_km=None,
    mclain_preset="sunshine",
    mclain_departure_preset="sunshine",
    legend_margin=0.35,
    reach_km=300,
    least_normal=10,
    is_limited_by_daylight=True,
)
PRESSURE = Element(
    name="pressure",
    unit="hPa",
    is_total=False,
    monthly_limits=Limits(900, 1085),
    daily_limits=Limits(860, 1095),
    headings=("mslp", "slp", "msl", "sealevelpressure"),
    wording=Wording(
        heading="Pressure", subject="The mean sea-level pressure", high="highest", low="lowest", is_plain=True
    ),
    least_gross_error=2,
    lapse_rate_per_km=None,
    mclain_preset="temperature",  # the paper has none for pressure, which is as smooth
    mclain_departure_preset="temperature",
    legend_margin=12,
    reach_km=1000,
)
ELEMENTS = {
    element.name: element for element in (RAINFALL, TEMPERATURE, TEMPERATURE_MAX, TEMPERATURE_MIN, SUNSHINE, PRESSURE)
}
"""The variables that are mapped. A month's maximum and minimum temperature are means of its days' extremes."""


def _count_of_days(name: str, statistic: DayStatistic) -> Variable:
    return Variable(
        name=name,
        unit="days",
        is_total=True,
        monthly_limits=Limits(0, 31),
        daily_limits=Limits(0, 1),
        statistic=statistic,
    )


_STATISTICS = (
    Variable(
        name="temperature-highest",
        unit="°C",
        is_total=False,
        monthly_limits=TEMPERATURE_MAX.daily_limits,
        daily_limits=TEMPERATURE_MAX.daily_limits,
        statistic=DayStatistic("temperature-max", "highest"),
    ),
    Variable(
        name="temperature-lowest",
        unit="°C",
        is_total=False,
        monthly_limits=TEMPERATURE_MIN.daily_limits,
        daily_limits=TEMPERATURE_MIN.daily_limits,
        statistic=DayStatistic("temperature-min", "lowest"),
    ),
    Variable(
        name="rainfall-highest",
        unit="mm",
        is_total=True,
        monthly_limits=RAINFALL.daily_limits,
        daily_limits=RAINFALL.daily_limits,
        statistic=DayStatistic("rainfall", "highest"),
    ),
    _count_of_days("rain-days", DayStatistic("rainfall", "days at or above", 0.2)),
    _count_of_days("wet-days", DayStatistic("rainfall", "days at or above", 1.0)),
    _count_of_days("frost-days", DayStatistic("temperature-min", "days below", 0.0)),
)
VARIABLES: dict[str, Variable] = {variable.name: variable for variable in (*ELEMENTS.values(), *_STATISTICS)}
"""All that the archive keeps: the elements, and statistics of a month's days, which are not mapped."""

_TEMPERATURE_ANOMALIES = Breaks(
    short=(-6, -5, -4, -3, -2, -1, -0.5, 0, 0.5, 1, 2, 3, 4, 5, 6),
    long=(-3, -2, -1.5, -1, -0.5, 0, 0.5, 1, 1.5, 2, 3),
)
DROUGHT_BREAKS = (-2, -1.5, -1, 1, 1.5, 2)
DROUGHT_CLASSES = (
    "Extremely dry",
    "Severely dry",
    "Moderately dry",
    "Near normal",
    "Moderately wet",
    "Severely wet",
    "Extremely wet",
)


def _drought_index(quantity: Quantity, months: int, title: str) -> Product:
    return Product(
        name=f"{quantity}-{months}",
        element=RAINFALL,
        quantity=quantity,
        title=title,
        unit=quantity.upper(),
        decimals=1,
        palette="drought",
        cf_unit="1",
        cf_standard_name=None,
        breaks=Breaks(short=DROUGHT_BREAKS, long=DROUGHT_BREAKS),
        class_names=DROUGHT_CLASSES,
        months=months,
    )


_PRODUCTS = (
    Product(
        name="rainfall",
        element=RAINFALL,
        quantity="value",
        title="Rainfall",
        unit="mm",
        decimals=0,
        palette="wet",
        cf_unit="mm",
        cf_standard_name="lwe_thickness_of_precipitation_amount",
    ),
    Product(
        name="rainfall-percent",
        element=RAINFALL,
        quantity="departure",
        title="Rainfall, percent of normal",
        unit="%",
        decimals=0,
        palette="dry-to-wet",
        cf_unit="percent",
        cf_standard_name=None,
        breaks=Breaks(
            short=(10, 25, 50, 75, 100, 125, 150, 200, 250, 300),
            long=(50, 60, 70, 80, 90, 100, 110, 125, 150, 175, 200),
        ),
    ),
    Product(
        name="rainfall-anomaly",
        element=RAINFALL,
        quantity="difference",
        title="Rainfall, difference from normal",
        unit="mm",
        decimals=0,
        palette="dry-to-wet",
        cf_unit="mm",
        cf_standard_name=None,
        breaks=Breaks(
            short=(-200, -100, -50, -25, -10, 10, 25, 50, 100, 200),
            long=(-600, -400, -200, -100, -50, -20, 20, 50, 100, 200, 400, 600),
        ),
    ),
    Product(
        name="rainfall-percentile",
        element=RAINFALL,
        quantity="percentile",
        title="Rainfall, percentile",
        unit="centile",
        decimals=0,
        palette="dry-to-wet",
        cf_unit="percent",
        cf_standard_name=None,
        breaks=Breaks(short=(5, 10, 20, 33, 67, 80, 90, 95), long=(5, 10, 20, 33, 67, 80, 90, 95)),
    ),
    Product(
        name="temperature",
        element=TEMPERATURE,
        quantity="value",
        title="Mean temperature",
        unit="°C",
        decimals=1,
        palette="warm",
        cf_unit="degC",
        cf_standard_name="air_temperature",
    ),
    Product(
        name="temperature-sea-level",
        element=TEMPERATURE,
        quantity="sea-level",
        title="Mean temperature at sea level",
        unit="°C",
        decimals=1,
        palette="warm",
        cf_unit="degC",
        cf_standard_name=None,
    ),
    Product(
        name="temperature-anomaly",
        element=TEMPERATURE,
        quantity="departure",
        title="Temperature, difference from normal",
        unit="°C",
        decimals=1,
        palette="cold-to-warm",
        cf_unit="K",
        cf_standard_name="air_temperature_anomaly",
        breaks=_TEMPERATURE_ANOMALIES,
    ),
    Product(
        name="temperature-max",
        element=TEMPERATURE_MAX,
        quantity="value",
        title="Mean daily maximum temperature",
        unit="°C",
        decimals=1,
        palette="warm",
        cf_unit="degC",
        cf_standard_name="air_temperature",
        cf_mean_of="daily maxima",
    ),
    Product(
        name="temperature-max-anomaly",
        element=TEMPERATURE_MAX,
        quantity="departure",
        title="Maximum temperature, difference from normal",
        unit="°C",
        decimals=1,
        palette="cold-to-warm",
        cf_unit="K",
        cf_standard_name="air_temperature_anomaly",
        cf_mean_of="daily maxima",
        breaks=_TEMPERATURE_ANOMALIES,
    ),
    Product(
        name="temperature-min",
        element=TEMPERATURE_MIN,
        quantity="value",
        title="Mean daily minimum temperature",
        unit="°C",
        decimals=1,
        palette="warm",
        cf_unit="degC",
        cf_standard_name="air_temperature",
        cf_mean_of="daily minima",
    ),
    Product(
        name="temperature-min-anomaly",
        element=TEMPERATURE_MIN,
        quantity="departure",
        title="Minimum temperature, difference from normal",
        unit="°C",
        decimals=1,
        palette="cold-to-warm",
        cf_unit="K",
        cf_standard_name="air_temperature_anomaly",
        cf_mean_of="daily minima",
        breaks=_TEMPERATURE_ANOMALIES,
    ),
    Product(
        name="sunshine",
        element=SUNSHINE,
        quantity="per-day",
        title="Mean daily sunshine",
        unit="hours a day",
        decimals=1,
        palette="sunny",
        cf_unit="hour day-1",
        cf_standard_name=None,
    ),
    Product(
        name="sunshine-percent",
        element=SUNSHINE,
        quantity="departure",
        title="Sunshine, percent of normal",
        unit="%",
        decimals=0,
        palette="dull-to-sunny",
        cf_unit="percent",
        cf_standard_name=None,
        breaks=Breaks(
            short=(50, 60, 70, 80, 90, 100, 110, 120, 130, 140, 150),
            long=(70, 80, 90, 95, 100, 105, 110, 120, 130),
        ),
    ),
    Product(
        name="pressure",
        element=PRESSURE,
        quantity="value",
        title="Mean sea-level pressure",
        unit="hPa",
        decimals=1,
        palette="purple-orange",
        cf_unit="hPa",
        cf_standard_name="air_pressure_at_mean_sea_level",
    ),
    _drought_index("spi", 1, "SPI over 1 month"),
    _drought_index("spi", 3, "SPI over 3 months"),
    _drought_index("spi", 6, "SPI over 6 months"),
    _drought_index("spi", 12, "SPI over 12 months"),
    _drought_index("spei", 3, "SPEI over 3 months"),
    _drought_index("spei", 12, "SPEI over 12 months"),
)
PRODUCTS = {product.name: product for product in _PRODUCTS}
"""In the order of the bulletin. Each element has a product of its own name, which is its main map."""
DROUGHT_INDICES = {product.name: product for product in _PRODUCTS if product.is_drought_index}


def product_of(element: Element, quantity: Quantity) -> Product | None:
    """Find the product that gives this quantity of an element, if there is one."""
    return next((each for each in _PRODUCTS if each.element is element and each.quantity == quantity), None)
