//! The HTML of a report. Every piece of text passes through [`escape`], and every specification
//! through [`inert_json`], so nothing a user wrote can become markup.

use std::collections::HashMap;

use gcl_api::with_named_units;
use serde_json::Value as Json;

use crate::digits::grouped;

/// The most rows of one table.
pub const MAX_ROWS: usize = 500;
/// The most charts of one kind.
pub const MAX_CHARTS: usize = 24;

/// Allows the page's own scripts and styles, and neither requests nor `eval`.
const POLICY: &str = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; \
    img-src data:; base-uri 'none'; form-action 'none'";

const SCRIPTS: [&str; 4] = [
    include_str!("../vendor/vega.min.js"),
    include_str!("../vendor/vega-lite.min.js"),
    include_str!("../vendor/vega-interpreter.js"),
    include_str!("../assets/page.js"),
];

const LICENSES: [(&str, &str); 3] = [
    ("Vega", include_str!("../vendor/LICENSE-vega")),
    ("Vega-Lite", include_str!("../vendor/LICENSE-vega-lite")),
    ("vega-interpreter", include_str!("../vendor/LICENSE-vega-interpreter")),
];

/// A report being written, from top to bottom.
#[derive(Default)]
pub struct Page {
    banners: String,
    body: String,
    sections: Vec<&'static str>,
    /// Where in the body a name belongs, which may turn out to be a link.
    names: Vec<(usize, String)>,
}

/// How a piece of text looks.
#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Plain,
    Name,
    Number,
    Good,
    Bad,
    Warning,
}

/// How much of the page's width a chart takes, where there is room.
#[derive(Clone, Copy, PartialEq)]
pub enum Width {
    Third,
    Half,
}

/// A captioned Vega-Lite specification.
pub type Figure = (String, Json);

/// A cell of a table.
pub type Cell = (Style, String);

impl Style {
    pub fn of(self, text: impl ToString) -> Cell {
        (self, text.to_string())
    }

    fn class(self) -> &'static str {
        match self {
            Style::Plain => "text",
            Style::Name => "name",
            Style::Number => "number",
            Style::Good => "good",
            Style::Bad => "bad",
            Style::Warning => "warn",
        }
    }
}

/// A row that starts with `cells` and goes on with `numbers`.
pub fn row(
    cells: impl IntoIterator<Item = Cell>,
    numbers: impl IntoIterator<Item = String>,
) -> Vec<Cell> {
    cells.into_iter().chain(numbers.into_iter().map(|text| (Style::Number, text))).collect()
}

impl Page {
    /// Adds a line below the title, whatever has been written since.
    pub fn banner(&mut self, style: Style, text: &str) {
        self.banners += &format!("<p class=\"banner {}\">{}</p>\n", style.class(), prose(text));
    }

    pub fn section(&mut self, title: &'static str) {
        self.body += &format!("<h2 id=\"{}\">{}</h2>\n", anchor(title), escape(title));
        self.sections.push(title);
    }

    pub fn heading(&mut self, text: &str) {
        self.body += &format!("<h3>{}</h3>\n", escape(text));
    }

    pub fn note(&mut self, text: &str) {
        self.body += &format!("<p class=\"note\">{}</p>\n", prose(text));
    }

    pub fn command(&mut self, text: &str) {
        self.body += &format!("<pre>{}</pre>\n", escape(text));
    }

    /// Says so if only the first `shown` of `all` are on the page.
    pub fn cut(&mut self, shown: usize, all: usize, what: &str) {
        if all > shown {
            let [shown, all] = [shown, all].map(|count| grouped(count as u64));
            self.note(&format!("Only the first {shown} of {all} {what} are shown."));
        }
    }

    /// Adds markup whose text has been escaped.
    pub fn markup(&mut self, html: &str) {
        self.body += html;
    }

    /// Adds a table unless it has no rows. A column whose cells are all empty is left out, and the
    /// last cell of a short row spans the remaining columns.
    pub fn table(&mut self, head: &[impl AsRef<str>], rows: impl IntoIterator<Item = Vec<Cell>>) {
        let mut rest = rows.into_iter();
        let rows: Vec<_> = rest.by_ref().take(MAX_ROWS).collect();
        if rows.is_empty() {
            return;
        }
        let column = |at: usize| rows.iter().filter_map(move |row| row.get(at));
        let used: Vec<_> =
            (0..head.len()).filter(|&at| column(at).any(|cell| !cell.1.is_empty())).collect();
        self.body += "<div class=\"scroll\"><table><thead><tr>";
        for &at in &used {
            let is_number = column(at).any(|cell| cell.0 == Style::Number);
            let class = if is_number { " class=\"number\"" } else { "" };
            self.body += &format!("<th{class}>{}</th>", prose(head[at].as_ref()));
        }
        self.body += "</tr></thead><tbody>\n";
        for row in &rows {
            self.body += "<tr>";
            for (place, &at) in used.iter().enumerate() {
                let Some((style, text)) = row.get(at) else { break };
                let span = match used.len() - place {
                    span @ 2.. if at + 1 == row.len() => format!(" colspan=\"{span}\""),
                    _ => String::new(),
                };
                self.body += &format!("<td class=\"{}\"{span}>", style.class());
                match style {
                    Style::Name => self.names.push((self.body.len(), text.clone())),
                    _ => self.body += &prose(text),
                }
                self.body += "</td>";
            }
            self.body += "</tr>\n";
        }
        self.body += "</tbody></table></div>\n";
        self.cut(MAX_ROWS, rows.len() + rest.count(), "rows");
    }

    /// Adds a chart for each of the first [`MAX_CHARTS`] items.
    pub fn charts<T>(&mut self, width: Width, items: &[T], figure: impl Fn(&T) -> Figure) {
        self.figures(width, items.iter().take(MAX_CHARTS).map(figure));
        self.cut(MAX_CHARTS, items.len(), "charts");
    }

    pub fn figures(&mut self, width: Width, figures: impl IntoIterator<Item = Figure>) {
        let mut html = String::new();
        for (caption, spec) in figures {
            let is_wide = spec.get("hconcat").is_some() || spec["width"].as_f64() > Some(480.0);
            html += &format!(
                "<figure{}><figcaption>{caption}</figcaption>\
                <div class=\"chart\" role=\"img\" tabindex=\"0\" aria-label=\"{caption}\"></div>\
                <script type=\"application/json\">{}</script></figure>\n",
                if is_wide { " class=\"wide\"" } else { "" },
                inert_json(&spec),
                caption = escape(&caption),
            );
        }
        if !html.is_empty() {
            let class = if width == Width::Half { "charts pairs" } else { "charts" };
            self.body += &format!("<div class=\"{class}\">\n{html}</div>\n");
        }
    }

    /// `links` has the number of each declaration that the page states.
    pub fn finish(self, title: &str, subtitle: &str, links: &HashMap<&str, usize>) -> String {
        let (mut body, mut done) = (String::new(), 0);
        for (at, name) in &self.names {
            body += &self.body[std::mem::replace(&mut done, *at)..*at];
            body += &match owner(links, name) {
                Some((number, _)) => format!("<a href=\"#d{number}\">{}</a>", escape(name)),
                None => prose(name),
            };
        }
        body += &self.body[done..];
        let link = |title: &&str| format!("<a href=\"#{}\">{}</a>", anchor(title), escape(title));
        let mut html = format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
            <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
            <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
            <link rel=\"icon\" href=\"data:,\">\n\
            <title>{title}</title>\n<style>\n{style}</style>\n</head>\n<body>\n\
            <header>\n<h1>{title}</h1>\n<p class=\"note\">{subtitle}</p>\n{banners}<nav>{links}</nav>\n</header>\n\
            <noscript><p class=\"banner warn\">The charts need JavaScript.</p></noscript>\n\
            <main>\n{body}</main>\n<div id=\"tip\" role=\"status\" hidden></div><div id=\"dot\" hidden></div>\n",
            title = escape(title),
            subtitle = escape(subtitle),
            style = include_str!("../assets/page.css"),
            banners = self.banners,
            links = self.sections.iter().map(link).collect::<String>(),
        );
        for (name, license) in LICENSES {
            html.extend(["<!-- ", name, "\n", license, "-->\n"]);
        }
        for script in SCRIPTS {
            html.extend(["<script>\n", script, "\n</script>\n"]);
        }
        html + "</body>\n</html>\n"
    }
}

/// The number of the declaration that has the part with this `name`, and the rest of that name.
pub fn owner<'n>(numbers: &HashMap<&str, usize>, name: &'n str) -> Option<(usize, &'n str)> {
    let ends = [name.len()].into_iter().chain(name.rmatch_indices(['[', '.']).map(|end| end.0));
    ends.into_iter().find_map(|end| Some((*numbers.get(&name[..end])?, &name[end..])))
}

fn prose(text: &str) -> String {
    escape(&with_named_units(text))
}

fn anchor(title: &str) -> String {
    title.to_lowercase().replace(' ', "-")
}

/// `text` as the content of an element or of an attribute in double quotes.
pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// JSON without a `<`, so that it can neither end its script element nor open a comment.
fn inert_json(value: &Json) -> String {
    value.to_string().replace('<', "\\u003c")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_embedded_ends_its_element_early() {
        for script in SCRIPTS.map(str::to_lowercase) {
            assert!(!script.contains("</script") && !script.contains("<!--"));
        }
        assert!(LICENSES.iter().all(|license| !license.1.contains("--")));
    }

    #[test]
    fn a_long_table_is_cut_and_says_so() {
        let mut page = Page::default();
        page.table(
            &["n", "unused"],
            (0..1234).map(|n| vec![Style::Number.of(n), Style::Plain.of("")]),
        );
        assert_eq!(page.body.matches("<td").count(), MAX_ROWS);
        assert!(page.body.contains("first 500 of 1,234 rows") && !page.body.contains("unused"));
    }
}
