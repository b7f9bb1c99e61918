//! The entry points: survey the text, run the grammar, build the tree.

mod mend;

use std::ops::Range;

use pest::Parser;
use pest::error::{ErrorVariant, InputLocation};

pub use self::mend::mend_file;
use crate::ast::{self, Dialect, ExprKind};
use crate::build::{Builder, Pair, hinted};
use crate::explain::explain;
use crate::scan::{self, MAX_NAME_LENGTH, Survey};
use crate::{Code::*, Diagnostic, FileId, MAX_DEPTH, MAX_SOURCE_BYTES, Span};

/// A file with more errors than this is not read further.
const MAX_SYNTAX_ERRORS: usize = 50;
/// Stack for one level of nesting, which suffices in an unoptimised build.
const STACK_PER_LEVEL: usize = 96 << 10;

#[derive(pest_derive::Parser)]
#[grammar = "grammar.pest"]
struct Grammar;

/// Parses a file. A top-level declaration with an error is reported and left out of the tree.
pub fn parse_file(id: FileId, text: &str) -> (ast::File, Vec<Diagnostic>) {
    let mut file = ast::File::default();
    let survey = match checked_survey(id, text) {
        Ok(survey) => survey,
        Err(error) => return (file, vec![error]),
    };
    let (start, mut errors) = (start_of(text), Vec::new());
    let comments = survey.comments.iter().map(|range| ast::Comment {
        span: Span::new(id, range.clone()),
        doc: text[range.clone()].starts_with("///"),
    });
    file.comments = comments.collect();
    file.dialect = dialect(text, &file.comments, &mut errors);

    let text = &text[..survey.too_deep.as_ref().map_or(text.len(), |range| range.start)];
    let mut builder = Builder::new(id, text);
    let mut next = Some(start);
    with_stack(&survey, || {
        while let Some(at) = next.filter(|_| errors.len() < MAX_SYNTAX_ERRORS) {
            next = match run(&mut builder, Rule::next_decl, at) {
                Ok(pair) if pair.as_rule() == Rule::EOI => None,
                Ok(pair) => {
                    let end = builder.span(&pair).end as usize;
                    match builder.decl(pair) {
                        Ok(decl) => file.decls.push(decl),
                        Err(error) => errors.push(*error),
                    }
                    Some(end)
                }
                Err(error) => {
                    let place = error.span().map_or(at, |span| span.start as usize);
                    errors.push(error);
                    scan::resume(text, at, place)
                }
            };
        }
    });
    if let Some(range) = survey.too_deep {
        // The text was cut there, so it did not really end.
        errors.retain(|error| error.code != P002);
        errors.push(too_deep(id, range));
    }
    builder.finish(&mut file, &mut errors);
    errors.sort_by_key(|error| error.span());
    errors.truncate(MAX_SYNTAX_ERRORS);
    (file, errors)
}

/// Parses a text that is one expression, such as the value of an override.
pub fn parse_expr(id: FileId, text: &str) -> Result<ast::Expr, Diagnostic> {
    parse_lone(id, text, Rule::lone_expr, |builder, pair| builder.expr(pair))
}

/// Parses a text that is one call, such as `normal(mean: 1.0 m, sd: 0.1 m)`.
pub fn parse_law(id: FileId, text: &str) -> Result<ast::Call, Diagnostic> {
    let expr = parse_expr(id, text)?;
    match expr.kind {
        ExprKind::Call(call) if call.delimiter == Some(ast::Delimiter::Parens) => Ok(*call),
        _ => Err(Diagnostic::error(P001, "expected a law with its arguments")
            .with_label(expr.span, "")
            .with_help("a law looks like `normal(mean: 1.0 m, sd: 0.1 m)`")),
    }
}

/// Parses a text that is one unit, such as `kg/(m*s)`.
pub fn parse_unit(id: FileId, text: &str) -> Result<ast::Monomial, Diagnostic> {
    parse_lone(id, text, Rule::lone_unit, |builder, pair| builder.unit(pair))
}

/// Visits each offset of a file where a rule is entered (`Some`) or left, up to the first error.
pub(crate) fn visit_edges(text: &str, mut visit: impl FnMut(usize, Option<Rule>)) -> Option<()> {
    if text.len() > MAX_SOURCE_BYTES {
        return None;
    }
    let mut at = start_of(text);
    let survey = Some(scan::survey(text, at)).filter(|survey| survey.too_deep.is_none())?;
    with_stack(&survey, || {
        loop {
            let pair = Grammar::parse(Rule::next_decl, &text[at..]).ok()?.next()?;
            if pair.as_rule() == Rule::EOI {
                return Some(());
            }
            let length = pair.as_span().end();
            for edge in pair.tokens() {
                match edge {
                    pest::Token::Start { rule, pos } => visit(at + pos.pos(), Some(rule)),
                    pest::Token::End { pos, .. } => visit(at + pos.pos(), None),
                }
            }
            at += length;
        }
    })
}

fn parse_lone<T>(
    id: FileId,
    text: &str,
    rule: Rule,
    build: fn(&mut Builder, Pair) -> crate::build::Result<T>,
) -> Result<T, Diagnostic> {
    let survey = checked_survey(id, text)?;
    if let Some(range) = survey.too_deep {
        return Err(too_deep(id, range));
    }
    let mut builder = Builder::new(id, text);
    with_stack(&survey, || {
        let pair = run(&mut builder, rule, start_of(text))?;
        build(&mut builder, pair).map_err(|error| *error)
    })
}

/// Runs the grammar on the text from `at`, so that its cost does not depend on what came before.
fn run<'a>(builder: &mut Builder<'a>, rule: Rule, at: usize) -> Result<Pair<'a>, Diagnostic> {
    builder.offset = at;
    let error = match Grammar::parse(rule, &builder.text[at..]) {
        Ok(mut pairs) => return Ok(pairs.next().expect("every entry rule leaves a node")),
        Err(error) => error,
    };
    let (InputLocation::Pos(place) | InputLocation::Span((place, _))) = error.location;
    let place = at + place;
    Err(match error.variant {
        ErrorVariant::ParsingError { positives, .. } => {
            explain(builder.file, builder.text, at, place, &positives)
        }
        ErrorVariant::CustomError { .. } => too_deep(builder.file, place..place),
    })
}

fn with_stack<T>(survey: &Survey, work: impl FnOnce() -> T) -> T {
    let size = (survey.depth + 4) * STACK_PER_LEVEL;
    stacker::maybe_grow(size, size, work)
}

/// The offset after any byte-order mark.
pub(crate) fn start_of(text: &str) -> usize {
    text.len() - text.strip_prefix('\u{feff}').unwrap_or(text).len()
}

/// Surveys a text, unless it or one of its names is too long to be read at all.
fn checked_survey(id: FileId, text: &str) -> Result<Survey, Diagnostic> {
    if text.len() > MAX_SOURCE_BYTES {
        let message =
            format!("this text is larger than the limit of {} MiB", MAX_SOURCE_BYTES >> 20);
        return Err(*hinted(P001, Span::new(id, 0..0), &message, "split it into several files"));
    }
    let survey = scan::survey(text, start_of(text));
    let Some(range) = survey.long_name.clone() else { return Ok(survey) };
    let message = format!("this name is longer than the limit of {MAX_NAME_LENGTH} characters");
    Err(*hinted(P001, Span::new(id, range), &message, "choose a shorter name"))
}

fn too_deep(id: FileId, range: Range<usize>) -> Diagnostic {
    let message = format!("nesting is deeper than the limit of {MAX_DEPTH} levels");
    *hinted(P001, Span::new(id, range), &message, "split the expression into several nodes")
}

/// The dialect that the comments before the first declaration name.
fn dialect(
    text: &str,
    comments: &[ast::Comment],
    errors: &mut Vec<Diagnostic>,
) -> Option<(Dialect, Span)> {
    let code = scan::code_tokens(text, start_of(text)).next().map_or(text.len(), |t| t.start);
    let mut chosen: Option<(Dialect, Span)> = None;
    for comment in comments.iter().take_while(|comment| comment.span.range().start < code) {
        let words = text[comment.span.range()].trim_start_matches('/').trim();
        let name = words.strip_prefix("dialect:").map(str::trim);
        let Some(dialect) = name.and_then(Dialect::from_name) else { continue };
        match chosen {
            None => chosen = Some((dialect, comment.span)),
            Some((first, _)) if first == dialect => {}
            Some((_, span)) => errors.push(
                Diagnostic::error(P001, "this file names two different dialects")
                    .with_label(comment.span, "")
                    .with_label(span, "the first is named here"),
            ),
        }
    }
    chosen
}
