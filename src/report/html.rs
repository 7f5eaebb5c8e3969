//! The frame of a page that needs no other file and no network.

use super::text::{escaped, printable};
use crate::chart::Panel;

const STYLE: &str = include_str!("page.css");

/// One file of a report that fills a folder.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct File {
    /// Its name in the folder. The page is `index.html`.
    pub name: String,
    /// Its contents.
    pub text: String,
}

impl File {
    pub(crate) fn new(name: impl Into<String>, text: String) -> Self {
        Self { name: name.into(), text }
    }
}

/// Text as it must stand in a page.
pub(super) fn text(plain: &str) -> String {
    escaped(&printable(plain))
}

pub(super) fn page(title: &str, body: &str) -> String {
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n<title>{title}</title>\n\
         <style>\n{STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>\n{body}</body>\n</html>\n",
        title = text(title)
    )
}

/// A table of cells that are HTML already. A narrow screen scrolls it, and not the page.
pub(super) fn table(header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let header: String = header.iter().map(|name| format!("<th>{}</th>", text(name))).collect();
    let row = |cells: Vec<String>| format!("<tr><td>{}</td></tr>\n", cells.join("</td><td>"));
    format!(
        "<div class=\"wide\"><table>\n<tr>{header}</tr>\n{}</table></div>\n",
        rows.into_iter().map(row).collect::<String>()
    )
}

/// Panels side by side, as many to a row as the screen has room for.
pub(super) fn panels<'a>(panels: impl IntoIterator<Item = &'a Panel>) -> String {
    let figure = |panel: &Panel| {
        format!("<figure role=\"img\" aria-label=\"{}\">{}</figure>\n", text(&panel.title), panel.svg())
    };
    format!("<div class=\"panels\">\n{}</div>\n", panels.into_iter().map(figure).collect::<String>())
}
