"""An edition's files: its maps and bulletin in each language, and its manifest."""

import tempfile
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from isopleth.editions import Comment, Difference, Edition
from isopleth.fingerprints import fingerprint
from isopleth.language.languages import ENGLISH, Language, writing_in
from isopleth.language.messages import gettext
from isopleth.progress import Progress
from isopleth.publish import wording
from isopleth.publish.area_sections import publish_areas
from isopleth.publish.basemap import Basemap
from isopleth.publish.bulletin import comment_for, compose, signature, summary
from isopleth.publish.charts import series_chart
from isopleth.publish.context import FEWEST_YEARS_RANKED, Context
from isopleth.publish.drought import drought_section
from isopleth.publish.edition_maps import EditionMaps
from isopleth.publish.figures import save_figure
from isopleth.publish.findings import findings_of
from isopleth.publish.fonts import Fonts, drawing_with
from isopleth.publish.manifest import write_manifest
from isopleth.publish.site import tag_of, versions
from isopleth.publish.templating import OWN_FOLDER
from isopleth.publish.typesetting import write_page, write_pdf
from isopleth.quantities import Element
from isopleth.region.region import Region

_CHART_INCHES = (7.2, 2.1)


@dataclass
class EditionWriter:
    """Draws one edition into ``folder``, in each of its ``languages``: first its maps, and then its bulletin.

    ``home`` has any logo and templates. The reports of the elements ``in_doubt`` may be wrong.
    """

    folder: Path
    home: Path
    region: Region
    edition: Edition
    difference: Difference | None
    in_doubt: Collection[Element] = ()
    languages: Sequence[Language] = (ENGLISH,)

    def __post_init__(self) -> None:
        self._basemap = Basemap(self.region)
        self.fonts = Fonts(self.home / OWN_FOLDER)
        self._maps: dict[Language, EditionMaps] = {}
        for language in self.languages:
            pictures = Path(tempfile.mkdtemp(dir=self.folder.parent))
            tag = tag_of(language, self.languages)
            self._maps[language] = EditionMaps(
                self.folder, pictures, tag, self.region, self._basemap, self.edition, self.in_doubt
            )

    def draw_maps(self, progress: Progress) -> None:
        """Draw all of the maps."""
        for language, maps in self._maps.items():
            with writing_in(language), drawing_with(self.fonts):
                maps.draw(self.difference, progress)

    def write_bulletin(self, contexts: Mapping[Element, Context], comments: Mapping[str, Comment]) -> str:
        """Write the bulletin as a page and a PDF, and then the manifest. The maps must have been drawn.

        Returns a digest of all that it says in every language, which is the same for a draft and for its edition.
        """
        logo = self.home / self.edition.settings["logo"] if self.edition.settings.get("logo") else None
        said = {}
        for language, maps in self._maps.items():
            with writing_in(language), drawing_with(self.fonts):
                said[language.code] = self._content(contexts, comments, maps)
                content = said[language.code] | signature(self.edition)
                write_page(self.folder / f"bulletin{maps.tag}.html", content, maps.pictures, logo, self.home)
                write_pdf(self.folder / f"bulletin{maps.tag}.pdf", content, maps.pictures, logo, self.home)
        in_english = summary(self.region, self.edition, findings_of(self.region, self.edition, contexts))
        summaries = {code: content["summary"] for code, content in said.items()}
        write_manifest({language.code: maps for language, maps in self._maps.items()}, in_english, summaries)
        whole_tables = {path.name: path.read_text(encoding="utf-8") for path in self.folder.glob("*.csv")}
        return fingerprint({"said": said, "tables": whole_tables})

    def _content(
        self, contexts: Mapping[Element, Context], comments: Mapping[str, Comment], maps: EditionMaps
    ) -> dict[str, Any]:
        content = compose(self.region, self.edition, contexts, self.difference)
        content["comment"] = comment_for(self.edition, comments)
        content["tag"] = maps.tag
        content["versions"] = versions("bulletin", self.languages)
        content["area_sections"] = publish_areas(self.folder, maps.tag, self.home, self.region, self.edition, contexts)
        content["maps"] = maps.figures
        content["drought"] = drought_section(self.region, self.edition, maps.drought_figures, maps.pictures)
        content["charts"] = self._draw_charts(contexts, maps.pictures)
        content["changes"] = [path.name for path in sorted(self.folder.glob("*-change.png"))]
        return content

    def _draw_charts(self, contexts: Mapping[Element, Context], pictures: Path) -> list[dict[str, str]]:
        """Chart the period among all years, for each element that has enough. Returns what the templates need."""
        period = self.edition.period
        charts = []
        for element, context in contexts.items():
            if period in context.series and len(context.series) >= FEWEST_YEARS_RANKED:
                title = gettext(
                    "{element}, {steps}: {year} in orange",
                    element=wording.heading(element),
                    steps=wording.kind_of(list(context.series), self.edition.season_name),
                    year=period.last.year,
                )
                path = pictures / f"{element.name}-years.png"
                save_figure(partial(series_chart, title, element, context.series, period, _CHART_INCHES), [path])
                charts.append({"file": path.name, "alt": title})
        return charts
