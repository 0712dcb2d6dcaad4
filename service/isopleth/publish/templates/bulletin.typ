#let bulletin = json("bulletin.json")
// A heading in the bulletin's language. Its English is the key to the catalogue.
#let pgettext(meaning, english) = bulletin.translations.at(meaning, default: (:)).at(english, default: english)
#let gettext(english) = pgettext("", english)
#let accent = rgb("#17507a")
#let muted(body) = text(size: 7.5pt, fill: rgb("#52606d"), body)

#set document(title: gettext("Climate bulletin") + ": " + bulletin.title, date: none)
#set text(font: "DejaVu Sans", size: 9pt, fill: rgb("#1f2933"), lang: bulletin.language.split("-").first())
#set par(leading: 0.6em)
#set page(paper: "a4", margin: (x: 16mm, top: 16mm, bottom: 19mm), footer: context muted[
  #bulletin.title. #bulletin.edition. #h(1fr) #counter(page).display("1 / 1", both: true)
])
#show regex("\\d{4}–\\d{4}"): box // so that no line ends inside a span of years
#show heading: set text(size: 12pt, fill: accent)
#show heading: set block(above: 1.7em, below: 0.8em)
#set table(inset: (x: 4pt, y: 3.6pt), stroke: (_, _) => (bottom: 0.3pt + rgb("#d3d9df")))
#show table: set text(size: 8pt)
#let listing(headings, rows, ..options) = table(
  ..options, table.header(..headings.map(strong), table.hline(stroke: 0.8pt)), ..rows.flatten(),
)
// A long name wraps, so that it cannot squeeze the figures.
#let fit-names(areas) = if areas.rows.any(row => row.first().clusters().len() > 22) { calc.clamp(178 - areas.headings.len() * 17, 36, 70) * 1mm } else { auto }
#let area-table(areas) = {
  table(
    columns: (fit-names(areas),) + areas.headings.map(each => if each == "±" { 0.7fr } else if each.clusters().len() > 12 { 1.25fr } else { 1fr }),
    align: (x, _) => bottom + if x == 0 { start } else { end },
    inset: (x: if areas.headings.len() > 15 { 2.5pt } else { 4pt }, y: 3.6pt),
    table.header(
      [], ..areas.groups.map(each => table.cell(colspan: each.span, align: center + horizon, stroke: (left: 3pt + white), fill: rgb("#dfe8f0"), strong(each.title))),
      strong(gettext("Area")), ..areas.headings.map(each => text(size: 6.5pt, hyphenate: true, each)), table.hline(stroke: 0.8pt),
    ),
    ..areas.rows.first().map(strong),
    ..areas.rows.slice(1).flatten(),
  )
  muted(areas.note)
}

#let kicker = if bulletin.publisher == "" { gettext("Climate bulletin") } else { bulletin.publisher + " · " + gettext("Climate bulletin") }
#grid(columns: (1fr, auto), align: bottom, gutter: 8mm)[
  #text(fill: accent, weight: "bold", upper(kicker))
  #block(above: 0.9em, below: 1em, text(size: if bulletin.title.clusters().len() > 32 { 16pt } else { 21pt }, weight: "bold", bulletin.title))
  #muted(bulletin.edition)
][#if bulletin.logo != none { image(bulletin.logo, height: 17mm, width: 45mm, fit: "contain") }]
#line(length: 100%, stroke: 1.5pt + accent)

#if bulletin.draft != "" { block(fill: rgb("#fdf0ef"), inset: 7pt, width: 100%, strong(bulletin.draft)) }
#for sentence in bulletin.summary { par(text(size: 11pt, sentence)) }
#if bulletin.drought != none and bulletin.drought.headline != "" { par(text(size: 11pt, bulletin.drought.headline)) }

#if bulletin.comment != none {
  heading(bulletin.comment.heading)
  for paragraph in bulletin.comment.paragraphs { par(text(size: 9.5pt, lang: bulletin.comment.language.split("-").first(), paragraph)) }
  if bulletin.comment.note != "" { muted(bulletin.comment.note) }
}

#if bulletin.maps.len() > 0 [= #gettext("Maps")]
// Two abreast, and a little smaller if one more row then fits on a page.
#layout(page => if bulletin.maps.len() > 0 {
  let gap = 4mm
  let full-width = (page.width - gap) / 2
  let full-height = calc.max(..bulletin.maps.map(each => measure(image(each.file, width: full-width)).height))
  let all-rows = calc.ceil(bulletin.maps.len() / 2)
  let share-to-fit(room) = (room / calc.min(calc.ceil(room / (full-height + gap)), all-rows) - gap) / full-height
  // The room down to the bottom margin of A4, on this page and on a whole one.
  let shares = (297mm - 19mm - here().position().y, 297mm - 19mm - 16mm).map(share-to-fit)
  let width = full-width * shares.filter(share => 0.8 < share and share < 1).at(0, default: 1)
  grid(columns: (1fr, 1fr), gutter: gap, ..bulletin.maps.map(each => image(each.file, alt: each.alt, width: width)))
})

#if bulletin.drought != none {
  let drought = bulletin.drought
  block(above: 2em, breakable: false)[
    = #gettext("Drought")
    #for paragraph in drought.paragraphs { par(paragraph) }
    #grid(columns: (1fr, 1fr), gutter: 4mm, ..drought.maps.map(each => image(each.file, alt: each.alt, width: 100%)))
  ]
  image(drought.chart.file, alt: drought.chart.alt, width: 100%)
  if drought.table != none {
    block(breakable: false)[
      #strong(drought.table.title)
      #area-table(drought.table)
    ]
  }
  par(muted(drought.note))
}

#for section in bulletin.area_sections {
  for (number, areas) in section.tables.enumerate() {
    block(above: 2em, breakable: areas.rows.len() > 45)[
      #if number == 0 { heading(section.title) }
      #if areas.selection != "" { block(sticky: true, text(size: 8pt, areas.selection + " " + section.where)) }
      #area-table(areas)
    ]
  }
}

#if bulletin.extremes.len() > 0 {
  let at = pgettext("over the station that has an extreme", "at")
  block(above: 2em, breakable: false)[
    = #gettext("Station extremes")
    #listing(("", gettext("Highest"), at, gettext("Lowest"), at), bulletin.extremes, columns: (1.6fr, auto, 1fr, auto, 1fr), align: (start, end, start, end, start))
  ]
}

#if bulletin.records.rows.len() > 0 {
  block(above: 2em, breakable: false)[
    = #gettext("New station records")
    #listing((gettext("Station"), pgettext("a value that was never reached before", "Record"), pgettext("over a new record", "Now"), pgettext("over the record that was broken", "Before"), gettext("Years")), bulletin.records.rows, columns: (3fr, auto, 1.2fr, 2fr, 0.7fr), align: (start, start, end, end, end))
    #muted(bulletin.records.note)
  ]
}

#if bulletin.charts.len() > 0 [
  = #gettext("Among all years")
  #for each in bulletin.charts { image(each.file, alt: each.alt, width: 100%) }
]

= #gettext("About the data")
#for (heading, note) in bulletin.notes { par[#strong(heading + ".") #note] }

#line(length: 100%, stroke: 0.3pt + rgb("#d3d9df"))
#for credit in bulletin.credits + (bulletin.software,) { par(muted(credit)) }
