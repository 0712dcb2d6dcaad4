"""The parts of a region that means are taken over."""

from dataclasses import dataclass

WHOLE_REGION = -1
"""The id of the area that covers all the others."""


@dataclass(frozen=True)
class Area:
    """The whole region or a county. Whatever is stored about an area names it by ``id``."""

    id: int
    name: str
