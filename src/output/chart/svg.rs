//! The few SVG elements that charts are made of.

use crate::output::escape_markup;

/// From the top left corner.
pub type Pixel = (i32, i32);

pub const INK: &str = "#464e58";

#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
    /// In the middle, and reading upwards.
    Turned,
}

pub fn text(content: &str, (x, y): Pixel, anchor: Anchor) -> String {
    if content.is_empty() {
        return String::new();
    }
    let placement = match anchor {
        Anchor::Start => "text-anchor=\"start\"".into(),
        Anchor::Middle => "text-anchor=\"middle\"".into(),
        Anchor::End => "text-anchor=\"end\"".into(),
        Anchor::Turned => format!("text-anchor=\"middle\" transform=\"rotate(270 {x} {y})\""),
    };
    format!(
        "<text x=\"{x}\" y=\"{y}\" dy=\"0.5ex\" {placement}>{}</text>\n",
        escape_markup(content)
    )
}

/// Gives the text within `elements` its font and colour.
pub fn lettered(elements: &str) -> String {
    format!("<g font-family=\"sans-serif\" font-size=\"12\" fill=\"{INK}\">\n{elements}</g>\n")
}

pub fn line(points: &[Pixel], colour: &str, width: u32, dashes: &str) -> String {
    let points: Vec<String> = points.iter().map(|(x, y)| format!("{x},{y}")).collect();
    format!(
        "<polyline fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\" \
         stroke-dasharray=\"{dashes}\" stroke-linejoin=\"round\" points=\"{}\"/>\n",
        points.join(" ")
    )
}

pub fn rule(points: &[Pixel], colour: &str) -> String {
    line(points, colour, 1, "none")
}

pub fn dot((x, y): Pixel, colour: &str) -> String {
    format!("<circle cx=\"{x}\" cy=\"{y}\" r=\"3\" fill=\"{colour}\"/>\n")
}

pub fn bar((left, top): Pixel, (right, bottom): Pixel, colour: &str) -> String {
    let width = right - left;
    let height = bottom - top;
    format!(
        "<rect x=\"{left}\" y=\"{top}\" width=\"{width}\" height=\"{height}\" fill=\"{colour}\"/>\n"
    )
}
