//! Charts as SVG, drawn by `plotters`. Each line is a group of its own, so that a page can hide it.

mod axis;
mod curves;

pub use axis::{Axis, short};
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::escape_markup;
use crate::words::printable;

/// Okabe and Ito's colours, which stay apart under colour blindness, without their pale yellow.
/// Further lines repeat them with dashes.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 0, 0),
    RGBColor(0, 114, 178),
    RGBColor(230, 159, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
    RGBColor(213, 94, 0),
];
const DASHES: [&str; 3] = ["none", "8 4", "2 3"];
const INK: RGBColor = RGBColor(70, 78, 88);
const GRID: RGBColor = RGBColor(228, 231, 235);

/// Left, top, right and bottom.
const MARGINS: [i32; 4] = [72, 12, 26, 62];
const LEGEND_WIDTH: u32 = 110;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// The colour and dashes of the line with this style number, for CSS or SVG.
pub fn pen(style: usize) -> (String, &'static str) {
    let RGBColor(red, green, blue) = COLOURS[style % COLOURS.len()];
    (format!("#{red:02x}{green:02x}{blue:02x}"), DASHES[style / COLOURS.len() % DASHES.len()])
}

pub struct Point {
    pub x: f64,
    pub y: f64,
    /// For hovering: where it is, and its value.
    pub labels: [String; 2],
}

pub struct Line {
    pub name: String,
    pub style: usize,
    pub points: Vec<Point>,
}

/// The vertical axis for lines of rates.
pub fn rate_axis(lines: &[Line]) -> Axis {
    Axis::of_rates(&Vec::from_iter(lines.iter().flat_map(|line| &line.points).map(|point| point.y)))
}

pub struct Chart {
    pub x: Axis,
    pub y: Axis,
    pub lines: Vec<Line>,
    /// Draw bars one unit wide, and not lines.
    pub bars: bool,
}

/// What `draw` draws, without the `svg` element around it.
fn layer(size: (u32, u32), draw: impl FnOnce(&Area)) -> String {
    let mut svg = String::new();
    draw(&SVGBackend::with_string(&mut svg, size).into_drawing_area());
    svg.split_once('>')
        .map_or("", |(_, inside)| inside.trim_end().trim_end_matches("</svg>"))
        .into()
}

// Drawing into a string cannot fail, so the results below are dropped.
fn label(area: &Area, text: &str, at: (i32, i32), anchor: HPos, turned: bool) {
    let font = ("sans-serif", 15).into_font().transform(if turned {
        FontTransform::Rotate270
    } else {
        FontTransform::None
    });
    area.draw(&Text::new(
        printable(text),
        at,
        font.color(&INK).pos(Pos::new(anchor, VPos::Center)),
    ))
    .ok();
}

fn stroke(area: &Area, points: Vec<(i32, i32)>, style: ShapeStyle) {
    area.draw(&PathElement::new(points, style)).ok();
}

impl Chart {
    /// The pixel of a value.
    fn place(&self, (width, height): (u32, u32), x: f64, y: f64) -> (i32, i32) {
        let [left, top, right, bottom] = MARGINS;
        let across = width as i32 - left - right;
        let up = height as i32 - top - bottom;
        (
            left + (self.x.share(x) * f64::from(across)).round() as i32,
            top + up - (self.y.share(y) * f64::from(up)).round() as i32,
        )
    }

    fn draw_axes(&self, area: &Area, size: (u32, u32)) {
        let (left, bottom) = self.place(size, self.x.range.0, self.y.range.0);
        let (right, top) = self.place(size, self.x.range.1, self.y.range.1);
        let room = |pixels: i32, each: i32, ticks: usize| {
            ticks.div_ceil((pixels / each + 1) as usize).max(1)
        };
        for (value, [first, second]) in
            self.x.ticks.iter().step_by(room(right - left, 64, self.x.ticks.len()))
        {
            let x = self.place(size, *value, 1.0).0;
            stroke(
                area,
                vec![(x, if self.bars { bottom + 4 } else { top }), (x, bottom)],
                GRID.into(),
            );
            label(area, first, (x, bottom + 14), HPos::Center, false);
            label(area, second, (x, bottom + 30), HPos::Center, false);
        }
        for (value, [text, _]) in
            self.y.ticks.iter().step_by(room(bottom - top, 22, self.y.ticks.len()))
        {
            let y = self.place(size, 1.0, *value).1;
            stroke(area, vec![(left, y), (right, y)], GRID.into());
            label(area, text, (left - 5, y), HPos::Right, false);
        }
        stroke(area, vec![(left, top), (left, bottom), (right, bottom)], INK.into());
        let has_two_lines = self.x.ticks.iter().any(|(_, [_, second])| !second.is_empty());
        label(
            area,
            &self.x.title,
            ((left + right) / 2, bottom + if has_two_lines { 52 } else { 38 }),
            HPos::Center,
            false,
        );
        let longest = self.y.ticks.iter().map(|(_, [text, _])| text.len()).max().unwrap_or(0);
        if longest <= 7 {
            label(area, &self.y.title, (7, (top + bottom) / 2), HPos::Center, true);
        }
    }

    fn draw_line(&self, area: &Area, size: (u32, u32), line: &Line) {
        let colour = COLOURS[line.style % COLOURS.len()];
        let pixels = line.points.iter().map(|point| self.place(size, point.x, point.y));
        if self.bars {
            for point in line.points.iter().filter(|point| point.y > 0.0) {
                let corners = [
                    self.place(size, point.x - 0.42, point.y),
                    self.place(size, point.x + 0.42, 0.0),
                ];
                area.draw(&Rectangle::new(corners, colour.filled())).ok();
            }
            return;
        }
        stroke(area, pixels.clone().collect(), colour.stroke_width(2));
        for pixel in pixels.filter(|_| line.points.len() <= 32) {
            area.draw(&Circle::new(pixel, 3, colour.filled())).ok();
        }
    }

    /// The axes and lines, as elements for an `svg` of this size.
    pub fn elements(&self, size: (u32, u32)) -> String {
        let mut svg = layer(size, |area| self.draw_axes(area, size));
        for line in self.lines.iter().rev() {
            let name = escape_markup(&line.name);
            let dashes = pen(line.style).1;
            let drawn = layer(size, |area| self.draw_line(area, size, line));
            svg += &format!(
                "<g data-line=\"{name}\" stroke-dasharray=\"{dashes}\" stroke-linejoin=\"round\">{drawn}</g>\n"
            );
        }
        svg
    }

    /// For hovering: each line's points, as a share of the way across and two labels.
    pub fn hover_data(&self) -> String {
        let point = |point: &Point| {
            serde_json::json!([
                (self.x.share(point.x) * 1e4).round() / 1e4,
                point.labels[0],
                point.labels[1]
            ])
        };
        let line = |line: &Line| {
            serde_json::json!([
                line.name,
                pen(line.style).0,
                line.points.iter().map(point).collect::<Vec<_>>()
            ])
        };
        serde_json::json!({"margins": MARGINS, "lines": self.lines.iter().map(line).collect::<Vec<_>>()}).to_string()
    }

    /// A file of its own, with a title and a legend.
    pub fn to_svg(&self, title: &str) -> String {
        const TITLE_HEIGHT: u32 = 34;
        let plot = (740, 420);
        let width = 740 + LEGEND_WIDTH;
        let height = 420 + TITLE_HEIGHT;
        let mut key =
            layer((width, height), |area| label(area, title, (MARGINS[0], 20), HPos::Left, false));
        for (line, y) in self.lines.iter().zip((TITLE_HEIGHT as i32 + 20..).step_by(20)) {
            let entry = layer((width, height), |area| {
                stroke(
                    area,
                    vec![(730, y), (758, y)],
                    COLOURS[line.style % COLOURS.len()].stroke_width(2),
                );
                label(area, &line.name, (764, y), HPos::Left, false);
            });
            key += &format!("<g stroke-dasharray=\"{}\">{entry}</g>\n", pen(line.style).1);
        }
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\">\n\
             <title>{}</title>\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>{key}\
             <g transform=\"translate(4 {TITLE_HEIGHT})\">{}</g>\n</svg>\n",
            escape_markup(title),
            self.elements(plot)
        )
    }
}
