"""A catalogue: one language's translations."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple


class Key(NamedTuple):
    """What a translation is filed under: its English, and the context that tells it from others with that English."""

    context: str
    english: str


@dataclass(frozen=True, eq=False)
class Catalogue:
    """Translations, each with one text for every plural form.

    ``plural_form`` picks the form for a count, and ``plural_header`` is that rule as a PO file states it.
    """

    translations: Mapping[Key, Sequence[str]]
    plural_form: Callable[[int], int]
    plural_header: str = ""

    def find(self, key: Key, count: int | None = None) -> str | None:
        """Give a message's translation, or None if there is none."""
        texts = self.translations.get(key)
        if texts is None:
            return None
        return texts[0] if count is None else texts[min(self.plural_form(count), len(texts) - 1)]
