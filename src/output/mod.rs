//! Results, which are plain data, as tables, JSON, CSV, Markdown, SVG and HTML.

pub mod chart;
pub mod ci;
mod csv;
mod document;
pub mod file;
pub mod html;
mod markdown;
mod terminal;
mod text_chart;
pub mod views;

use std::io::{self, Write};

use serde::Serialize;
use serde_json::{Value, json};

use crate::analysis::SCHEMA;
use crate::analysis::sweep::standings::Standing;
use crate::named::named;
pub use document::Element;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OutputFormat {
    #[default]
    Table,
    Json,
    Csv,
    Markdown,
}

named!(
    OutputFormat,
    "format",
    Table = "table",
    Json = "json",
    Csv = "csv",
    Markdown = "markdown" | "md"
);

/// One entry of a command's results. Its JSON is what it serialises to.
pub trait Render: Serialize {
    /// For a person.
    fn elements(&self) -> Vec<Element>;

    /// For CSV: one object a result, starting with `trace`.
    fn rows(&self) -> Box<dyn Iterator<Item = Value> + '_> {
        Box::new(csv::rows_of(serde_json::to_value(self).unwrap_or_default()))
    }
}

/// A trace that gave no result.
#[derive(Serialize)]
pub struct Failure {
    pub name: String,
    pub error: String,
}

/// All that a command prints.
#[derive(Serialize)]
pub struct Envelope<T> {
    schema: u64,
    /// For `check`: whether everything was compared and is within its limits.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub passed: Option<bool>,
    pub traces: Vec<T>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub summary: Vec<Standing>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub errors: Vec<Failure>,
    /// Closing words for a person.
    #[serde(skip)]
    pub closing: Vec<Element>,
}

impl<T> Envelope<T> {
    pub fn new(traces: Vec<T>) -> Self {
        Self {
            schema: SCHEMA,
            passed: None,
            traces,
            summary: Vec::new(),
            errors: Vec::new(),
            closing: Vec::new(),
        }
    }

    pub fn failed(failure: Failure) -> Self {
        Self { errors: vec![failure], ..Self::new(Vec::new()) }
    }
}

impl<T: Render> Envelope<T> {
    pub fn write(&self, format: OutputFormat, colour: bool, out: &mut dyn Write) -> io::Result<()> {
        let elements = || {
            let failures = self
                .errors
                .iter()
                .map(|failure| Element::Text(format!("No result: {}", failure.error)));
            let summary = views::run::standings(&self.summary, self.traces.len());
            self.traces
                .iter()
                .flat_map(Render::elements)
                .chain(summary)
                .chain(failures)
                .chain(self.closing.clone())
                .collect::<Vec<_>>()
        };
        match format {
            OutputFormat::Json => write_json(self, out),
            OutputFormat::Csv => {
                // A verdict's rows must not all pass while a case is missing from them.
                let failures = self.errors.iter().filter(|_| self.passed.is_some()).map(|failure| {
                    json!({"trace": failure.name, "passed": false, "error": failure.error})
                });
                csv::write(
                    || self.traces.iter().flat_map(Render::rows).chain(failures.clone()),
                    out,
                )
            }
            OutputFormat::Table | OutputFormat::Markdown => {
                write_elements(&elements(), format, colour, out)
            }
        }
    }
}

pub fn write_json(value: &impl Serialize, out: &mut dyn Write) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *out, value)?;
    writeln!(out)
}

fn write_elements(
    elements: &[Element],
    format: OutputFormat,
    colour: bool,
    out: &mut dyn Write,
) -> io::Result<()> {
    let text = if format == OutputFormat::Markdown {
        markdown::render(elements)
    } else {
        terminal::render(elements, colour)
    };
    out.write_all(text.as_bytes())
}

/// Text for HTML, SVG or XML, in an element or a quoted attribute.
fn escape_markup(text: &str) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    entities
        .iter()
        .fold(crate::words::printable(text), |text, (raw, entity)| text.replace(*raw, entity))
}
