//! Lays a document out as GitHub-flavoured Markdown.

use super::document::{Cell, Element, Emphasis, Table};
use crate::words::printable;

/// Columns to a table that can wrap, besides the first.
const MOST_COLUMNS: usize = 20;

fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for character in printable(text).chars() {
        match character {
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '&' => escaped.push_str("&amp;"),
            '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '#' | '~' | '$' | '@' => {
                escaped.extend(['\\', character])
            }
            _ => escaped.push(character),
        }
    }
    escaped
}

fn cell(cell: &Cell) -> String {
    match cell.emphasis {
        Emphasis::Best | Emphasis::Bad if !cell.text.is_empty() => {
            format!("**{}**", escape(&cell.text))
        }
        _ => escape(&cell.text),
    }
}

fn table(table: &Table) -> String {
    let caption = table.caption_with("bold");
    let mut parts = Vec::from_iter((!caption.is_empty()).then(|| escape(&caption)));
    let rest: Vec<usize> = (1..table.columns.len()).collect();
    for group in rest.chunks(if table.wraps { MOST_COLUMNS } else { usize::MAX }) {
        let line = |text: &dyn Fn(usize) -> String| {
            format!(
                "| {} |",
                [0].iter().chain(group).map(|&at| text(at)).collect::<Vec<_>>().join(" | ")
            )
        };
        let title = |at: usize| match &table.columns[at] {
            column if column.subtitle.is_empty() => escape(&column.title),
            column => escape(&format!("{} ({})", column.title, column.subtitle)),
        };
        let rule = |at: usize| if table.columns[at].is_text { "---" } else { "---:" }.to_string();
        let body = table.rows.iter().map(|row| line(&|at| cell(&row[at])));
        parts.push(
            [line(&title), line(&rule)].into_iter().chain(body).collect::<Vec<_>>().join("\n"),
        );
    }
    parts.join("\n\n")
}

pub fn render(elements: &[Element]) -> String {
    let element = |element: &Element| match element {
        Element::Heading(text) => format!("### {}", escape(text)),
        Element::Text(text) => escape(text),
        Element::Drawing(lines) => format!("```text\n{}\n```", lines.join("\n")),
        Element::Table(content) => table(content),
    };
    elements.iter().map(element).collect::<Vec<_>>().join("\n\n") + "\n"
}
