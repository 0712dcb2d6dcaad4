"""The templates of the published pages."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from isopleth.publish import wording


@cache
def templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("isopleth.publish"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(wording=wording)
    return environment
