#let bulletin = json("bulletin.json")
#let accent = rgb("#17507a")
#let muted(body) = text(size: 7.5pt, fill: rgb("#52606d"), body)

#set document(title: "Climate bulletin: " + bulletin.title, date: none)
#set text(font: "DejaVu Sans", size: 9pt, fill: rgb("#1f2933"), lang: "en")
#set par(leading: 0.6em)
#set page(paper: "a4", margin: (x: 16mm, top: 16mm, bottom: 19mm), footer: context muted[
  #bulletin.title. #bulletin.edition. #h(1fr) #counter(page).display("1 / 1", both: true)
])
#show heading: set text(size: 12pt, fill: accent)
#show heading: set block(above: 1.7em, below: 0.8em)
#set table(inset: (x: 4pt, y: 3.6pt), stroke: (_, _) => (bottom: 0.3pt + rgb("#d3d9df")))
#show table: set text(size: 8pt)
#let listing(headings, rows, ..options) = table(
  ..options, table.header(..headings.map(strong), table.hline(stroke: 0.8pt)), ..rows.flatten(),
)

#let kicker = if bulletin.publisher == "" { "Climate bulletin" } else { bulletin.publisher + " · Climate bulletin" }
#grid(columns: (1fr, auto), align: bottom, gutter: 8mm)[
  #text(fill: accent, weight: "bold", upper(kicker))
  #block(above: 0.9em, below: 1em, text(size: 21pt, weight: "bold", bulletin.title))
  #muted(bulletin.edition)
][#if bulletin.logo != none { image(bulletin.logo, height: 17mm, width: 45mm, fit: "contain") }]
#line(length: 100%, stroke: 1.5pt + accent)

#for sentence in bulletin.summary { par(text(size: 11pt, sentence)) }

= Maps
// Two abreast, and a little smaller if one more row then fits on the first page.
#layout(page => {
  let gap = 4mm
  let full-width = (page.width - gap) / 2
  let full-height = calc.max(..bulletin.maps.map(each => measure(image(each.file, width: full-width)).height))
  let room = 297mm - 19mm - here().position().y // down to the bottom margin of A4
  let rows = calc.min(calc.ceil(room / (full-height + gap)), calc.ceil(bulletin.maps.len() / 2))
  let share = (room / rows - gap) / full-height
  let width = if 0.8 < share and share < 1 { share * full-width } else { full-width }
  grid(columns: (1fr, 1fr), gutter: gap, ..bulletin.maps.map(each => image(each.file, alt: each.alt, width: width)))
})

#for (number, areas) in bulletin.area_tables.enumerate() {
  block(above: 2em, breakable: areas.rows.len() > 45)[
    #if number == 0 [= By area]
    #table(
      columns: (auto,) + (1fr,) * areas.headings.len(),
      align: (x, _) => bottom + if x == 0 { left } else { right },
      inset: (x: if areas.headings.len() > 15 { 2.5pt } else { 4pt }, y: 3.6pt),
      table.header(
        [], ..areas.groups.map(each => table.cell(colspan: each.span, align: center + horizon, stroke: (left: 3pt + white), fill: rgb("#dfe8f0"), strong(each.title))),
        strong("Area"), ..areas.headings.map(each => text(size: 6.5pt, each)), table.hline(stroke: 0.8pt),
      ),
      ..areas.rows.first().map(strong),
      ..areas.rows.slice(1).flatten(),
    )
    #muted(areas.note)
  ]
}

#block(above: 2em, breakable: false)[
  = Station extremes
  #listing(("", "Highest", "at", "Lowest", "at"), bulletin.extremes, columns: (auto, auto, 1fr, auto, 1fr), align: (left, right, left, right, left))
]

#if bulletin.records.rows.len() > 0 {
  block(above: 2em, breakable: false)[
    = New station records
    #listing(("Station", "Record", "Now", "Before", "Years"), bulletin.records.rows, columns: (3fr, auto, 1.2fr, 2fr, 0.7fr), align: (left, left, right, right, right))
    #muted(bulletin.records.note)
  ]
}

#if bulletin.charts.len() > 0 [
  = Among all years
  #for each in bulletin.charts { image(each.file, alt: each.alt, width: 100%) }
]

= About the data
#for (heading, note) in bulletin.notes { par[#strong(heading + ".") #note] }

#line(length: 100%, stroke: 0.3pt + rgb("#d3d9df"))
#for credit in bulletin.credits + (bulletin.software,) { par(muted(credit)) }
