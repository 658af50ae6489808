//! Draws a chart with `plotters`.

use std::io;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{Chart, Panel, Series, Style};
use crate::rounded;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<io::Error>>;

const COLUMNS: usize = 4;
const MARGIN: i32 = 18;
const TITLE: i32 = 48;
const NOTE: i32 = 18;
/// The mean width of a letter in the note, in the widest likely font.
const LETTER: f64 = 6.3;
const NAMES: i32 = 132;
const CAPTION: i32 = 26;
const BAR: i32 = 21;
const GAP: i32 = 14;
/// The room for the figure after the longest bar.
const FIGURE: i32 = 54;
const LINES: i32 = 190;

const INK: RGBColor = RGBColor(0x1f, 0x23, 0x28);
const FAINT: RGBColor = RGBColor(0x59, 0x63, 0x6e);
const PLAIN: RGBColor = RGBColor(0xc2, 0xc9, 0xd1);
const MARKED: RGBColor = RGBColor(0x1f, 0x6f, 0xd0);

pub fn draw(chart: &Chart) -> Drawn<String> {
    let rows: Vec<_> = chart.panels.chunks(columns(chart.panels.len())).collect();
    // Panels with the same contenders share one column of names.
    let is_shared = rows.iter().all(|row| row.iter().all(|p| names(p).eq(names(&row[0]))));
    let columns = rows[0].len() as i32;
    let pitch = if is_shared { (760 / columns).min(380) } else { NAMES + 210 };
    let indent = MARGIN + if is_shared { NAMES } else { 0 };
    let height_of = |row: &&[Panel]| {
        let series = row.iter().map(|panel| panel.series.len()).max().unwrap_or(0) as i32;
        let least = if chart.style == Style::Lines { LINES } else { 0 };
        CAPTION + (series * BAR).max(least) + GAP
    };
    let width = (indent + columns * pitch + MARGIN).max(760);
    let note = wrap(&chart.note, (f64::from(width - 2 * MARGIN) / LETTER) as usize);
    let header = TITLE + NOTE * note.len() as i32;
    let height = header + rows.iter().map(height_of).sum::<i32>() + 4;

    let mut svg = String::new();
    let root = SVGBackend::with_string(&mut svg, (width as u32, height as u32)).into_drawing_area();
    root.fill(&WHITE)?;
    root.draw_text(&chart.title, &font(21, true, &INK, HPos::Left), (MARGIN, 24))?;
    for (index, line) in (0..).zip(&note) {
        let place = (MARGIN, TITLE - 2 + index * NOTE);
        root.draw_text(line, &font(15, false, &FAINT, HPos::Left), place)?;
    }
    let mut top = header;
    for row in &rows {
        for (column, panel) in (0..).zip(*row) {
            let own_names = if is_shared { 0 } else { NAMES };
            let left = indent + column * pitch + own_names;
            root.draw_text(&panel.title, &font(16, true, &INK, HPos::Left), (left, top + 11))?;
            if column == 0 || !is_shared {
                legend(&root, panel, chart.style, (left - 8, top + CAPTION))?;
            }
            let size = (pitch - own_names, height_of(row) - CAPTION - GAP);
            let area = root.clone().shrink((left, top + CAPTION), size);
            match chart.style {
                Style::Bars => bars(&area, panel, size.0 - FIGURE)?,
                Style::Lines => lines(&area, panel)?,
            }
        }
        top += height_of(row);
    }
    root.present()?;
    drop(root);
    Ok(svg)
}

/// Breaks `text` between sentences, into lines of up to `letters` where it can.
fn wrap(text: &str, letters: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for sentence in text.split_inclusive(". ") {
        match lines.last_mut() {
            Some(line) if line.len() + sentence.len() <= letters => line.push_str(sentence),
            _ => lines.push(sentence.to_owned()),
        }
    }
    lines
}

/// Three columns where they fill the grid and four do not.
fn columns(panels: usize) -> usize {
    if panels.is_multiple_of(3) && !panels.is_multiple_of(COLUMNS) { 3 } else { COLUMNS }
}

fn names(panel: &Panel) -> impl Iterator<Item = &str> {
    panel.series.iter().map(|series| series.name.as_str())
}

fn font(size: i32, is_bold: bool, colour: &impl Color, side: HPos) -> TextStyle<'static> {
    let weight = if is_bold { FontStyle::Bold } else { FontStyle::Normal };
    let font = ("Helvetica, Arial, sans-serif", size, weight).into_font();
    font.color(colour).pos(Pos::new(side, VPos::Center))
}

/// Told apart under the common kinds of colour blindness, up to the eighth.
fn line_colour(index: usize) -> RGBColor {
    const COLOURS: [u32; 10] = [
        0x1f6fd0, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x1f2328, 0x8c8c8c, 0x7b3294,
        0x8c510a,
    ];
    let [_, red, green, blue] = COLOURS[index % COLOURS.len()].to_be_bytes();
    RGBColor(red, green, blue)
}

fn legend(root: &Area<'_>, panel: &Panel, style: Style, (right, top): (i32, i32)) -> Drawn {
    for (index, Series { name, is_marked, .. }) in panel.series.iter().enumerate() {
        let colour = if style == Style::Lines { line_colour(index) } else { INK };
        let middle = top + index as i32 * BAR + BAR / 2;
        root.draw_text(name, &font(15, *is_marked, &colour, HPos::Right), (right, middle))?;
    }
    Ok(())
}

/// The greatest figure of any trial, or 1 if there is none above zero. It stops at
/// twice a series' median, so that one wild trial cannot flatten every bar.
fn scale(panel: &Panel) -> f64 {
    let points = panel.series.iter().flat_map(|series| &series.points);
    let sizes =
        points.flat_map(|(_, summary)| [summary.max.min(2.0 * summary.median), summary.median]);
    sizes.filter(|size| size.is_finite() && *size > 0.0).reduce(f64::max).unwrap_or(1.0)
}

fn bars(area: &Area<'_>, panel: &Panel, longest: i32) -> Drawn {
    let scale = scale(panel);
    let x = |figure: f64| ((figure / scale).clamp(0.0, 1.0) * f64::from(longest)).round() as i32;
    for (index, series) in (0..).zip(&panel.series) {
        let y = index * BAR + BAR / 2;
        let Some((_, summary)) = series.points.first() else {
            area.draw_text("no figure", &font(14, false, &FAINT, HPos::Left), (0, y))?;
            continue;
        };
        let (fill, ink) = if series.is_marked { (MARKED, INK) } else { (PLAIN, FAINT) };
        let corners = [(0, y - 8), (x(summary.median).max(1), y + 8)];
        area.draw(&Rectangle::new(corners, fill.filled()))?;
        area.draw(&PathElement::new([(x(summary.min), y), (x(summary.max), y)], INK.mix(0.7)))?;
        if summary.max > scale {
            let tip = [(longest - 4, y - 3), (longest, y), (longest - 4, y + 3)];
            area.draw(&PathElement::new(tip, INK.mix(0.7)))?;
        }
        let style = font(15, series.is_marked, &ink, HPos::Left);
        area.draw_text(&rounded(summary.median), &style, (x(summary.max) + 5, y))?;
    }
    Ok(())
}

fn lines(area: &Area<'_>, panel: &Panel) -> Drawn {
    let points = panel.series.iter().flat_map(|series| &series.points);
    let most = points.map(|&(threads, _)| threads).max().unwrap_or(1);
    let mut chart = ChartBuilder::on(area)
        .margin_right(16)
        .x_label_area_size(34)
        .y_label_area_size(36)
        .build_cartesian_2d(0..most, 0.0..scale(panel) * 1.05)?;
    let labels = ("Helvetica, Arial, sans-serif", 14).into_font().color(&FAINT);
    (chart.configure_mesh().disable_x_mesh().x_labels(6).y_labels(5))
        .light_line_style(TRANSPARENT)
        .bold_line_style(PLAIN.mix(0.5))
        .axis_style(PLAIN)
        .label_style(labels)
        .x_desc("threads")
        .draw()?;
    for (index, series) in panel.series.iter().enumerate() {
        let style = line_colour(index).filled().stroke_width(if series.is_marked { 3 } else { 1 });
        let points = series.points.iter().map(|&(threads, summary)| (threads, summary.median));
        chart.draw_series(LineSeries::new(points, style).point_size(2))?;
    }
    Ok(())
}
