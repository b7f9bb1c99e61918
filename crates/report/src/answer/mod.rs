//! The result of a question, laid out once for the terminal and for the page.

mod budget;
mod comparison;
mod fit;
mod optimum;
mod reliability;
mod solution;
mod text;

use gcl_api::{Evaluation, Found, Leaf, Point, Quantity, Scalar, Unit};

use crate::Document;
use crate::digits::{rounded, trimmed};
use crate::page::{Cell, Figure, Page, Style, Width, row};

/// What `budget`, `optimize`, `seek`, `fit`, `reliability` or `compare` found, as a verdict, tables and charts.
#[derive(Clone)]
pub struct Answer {
    subtitle: String,
    verdict: Cell,
    blocks: Vec<Block>,
    /// The whole model at the point that was found.
    evaluation: Option<Evaluation>,
    /// Without one, where the values of the calculation are from.
    place: &'static str,
}

#[derive(Clone)]
enum Block {
    /// Only a page has sections.
    Section(&'static str),
    Heading(String),
    Table(Vec<String>, Vec<Vec<Cell>>),
    /// A table that is too long for a terminal.
    PageTable(Vec<String>, Vec<Vec<Cell>>),
    Note(String),
    Command(String),
    /// Only a page has charts.
    Figures(Vec<Figure>),
}

/// Spells the command that evaluates the model at a point.
pub type Replay<'a> = &'a dyn Fn(&Point) -> String;

impl Answer {
    /// That of any question.
    #[doc(hidden)]
    pub fn of(found: &Found, replay: Replay<'_>) -> Answer {
        match found {
            Found::Budget(budget) => Answer::of_budget(budget),
            Found::Optimum(optimum) => Answer::of_optimum(optimum, replay),
            Found::Solution(solution) => Answer::of_solution(solution, replay),
            Found::Fit(fit) => Answer::of_fit(fit, replay),
            Found::Reliability(reliability) => Answer::of_reliability(reliability, replay),
            Found::Comparison(comparison) => Answer::of_comparison(comparison),
        }
    }

    fn new(subtitle: impl Into<String>, verdict: Cell) -> Answer {
        Answer {
            subtitle: subtitle.into(),
            verdict,
            blocks: Vec::new(),
            evaluation: None,
            place: crate::document::AT_DEFAULTS,
        }
    }

    fn add(&mut self, block: Block) {
        self.blocks.push(block);
    }

    fn table(&mut self, head: &[&str], rows: impl IntoIterator<Item = Vec<Cell>>) {
        self.add(Block::Table(
            head.iter().map(|&title| title.to_owned()).collect(),
            rows.into_iter().collect(),
        ));
    }

    fn note(&mut self, text: impl Into<String>) {
        self.add(Block::Note(text.into()));
    }

    fn notes(&mut self, notes: &[String]) {
        self.blocks.extend(notes.iter().cloned().map(Block::Note));
    }

    fn free_params(&mut self, point: &Point) {
        let rows = point.params.iter().map(|(leaf, value)| {
            let text =
                |value: Option<Scalar>| value.map_or(String::new(), |value| leaf.text(value));
            row([Style::Name.of(&leaf.name)], [Some(*value), leaf.min, leaf.max].map(text))
        });
        self.table(&["Param", "Value", "Min", "Max"], rows);
    }

    /// One HTML page, which opens offline.
    pub fn to_html(&self, document: &Document<'_>) -> String {
        let mut page = Page::default();
        page.banner(self.verdict.0, &self.verdict.1);
        for block in &self.blocks {
            match block {
                Block::Section(title) => page.section(title),
                Block::Heading(text) => page.heading(text),
                Block::Table(head, rows) | Block::PageTable(head, rows) => {
                    page.table(head, rows.iter().cloned())
                }
                Block::Note(text) => page.note(text),
                Block::Command(text) => page.command(text),
                Block::Figures(figures) => page.charts(Width::Half, figures, Figure::clone),
            }
        }
        let Some(evaluation) = &self.evaluation else {
            let names = document
                .statements()
                .filter(|it| it.0.role == gcl_api::Role::Assert)
                .map(|it| &*it.0.name);
            crate::requirements::write_nominal(&mut page, document, self.place, names);
            return document.finish(
                page,
                &self.subtitle,
                &Default::default(),
                (Some(self.place), None),
            );
        };
        document.write_point(&mut page, evaluation, Some("At the point that was found."));
        let place = Some("the point that was found");
        document.finish(page, &self.subtitle, &crate::document::marks(evaluation), (place, None))
    }
}

fn with_unit(number: String, unit: &str) -> String {
    if unit.is_empty() { number } else { format!("{number} {unit}") }
}

/// A value in its display unit, as `run` prints it.
fn value(leaf: &Leaf, si: f64) -> String {
    match leaf.kind {
        _ if !si.is_finite() => "no value".to_owned(),
        gcl_api::LeafKind::Int => leaf.text(Scalar::Int(si as i64)),
        _ => leaf.text(Scalar::Float(si)),
    }
}

/// A value to four digits.
fn short(si: f64, unit: &Unit) -> String {
    let unit = unit.clone().fit([si]);
    with_unit(trimmed(unit.convert(si), 4), unit.label())
}

/// A difference of values in `unit`, to so many digits.
fn difference(si: f64, unit: &Unit, digits: i32) -> String {
    let unit = unit.of_differences();
    if si.is_nan() {
        "missing".to_owned()
    } else {
        with_unit(trimmed(si / unit.scale(), digits), unit.label())
    }
}

/// A value to the second digit of its standard uncertainty.
fn measured(si: f64, u: f64, unit: &Unit) -> String {
    let unit = unit.clone().fit([si]);
    match (unit.convert(si + u) - unit.convert(si)).abs() {
        error if error.is_normal() => {
            with_unit(rounded(unit.convert(si), 0.1 * error), unit.label())
        }
        _ => Quantity::new(si, unit).to_string(),
    }
}

/// A standard uncertainty, to two digits.
fn uncertainty(u: f64, unit: &Unit) -> String {
    let unit = unit.of_differences();
    if u.is_nan() {
        "missing".to_owned()
    } else {
        with_unit(rounded(u / unit.scale(), 0.1 * u / unit.scale()), unit.label())
    }
}

/// A change in one quantity for each unit of another.
fn rate(si: f64, [of, per]: [&Unit; 2]) -> String {
    let (of, per) = (of.of_differences(), per.of_differences());
    let change = difference(si * per.scale(), &of, 4);
    if per.label().is_empty() || si.is_nan() {
        change
    } else {
        format!("{change} per {}", per.label())
    }
}
