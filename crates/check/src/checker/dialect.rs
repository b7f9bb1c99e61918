//! Finds the dialect of each file from its comment and its spellings, and settles [`Conflict`]s.
//! The other differences between the dialects are in [`gcl_graph::dialect`].

mod evidence;

use gcl_graph::dialect::{Dialect, Dialects, Rule};
use gcl_syntax::ast::{self, MarkKind};
use gcl_syntax::{Code::*, Diagnostic, MAX_ERRORS, Span};

use crate::checker::Checker;
use crate::project::Project;

/// Text that both dialects accept, with different results.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Conflict {
    Weekday,
    /// `year` to `second`, `weekday` or `day_of_year` of a datetime that is not in UTC.
    CalendarField,
    Sign,
    /// One `count` divided by another, where both types would do.
    CountQuotient,
    /// The assertions of a file that is only imported.
    ImportedAssertions,
}

/// Finds the dialect of each file. `option` is that of the files that name none.
pub(crate) fn detect(project: &Project, option: Option<Dialect>) -> Dialects {
    let choice = |file: &ast::File| file.dialect.map(|(dialect, _)| dialect).or(option);
    let modules = || project.modules.iter();
    let marks = || modules().flat_map(|module| &module.file.marks).copied();
    let later = marks().find(|mark| matches!(mark.kind, MarkKind::Later | MarkKind::Punctuation));
    let base = marks().find(|mark| mark.kind == MarkKind::BaseOnly);
    Dialects {
        chosen: modules().map(|module| (module.span.file, choice(&module.file))).collect(),
        entry: choice(&project.modules[0].file),
        later,
        base: base.or_else(|| later.and_then(|_| evidence::base_spelling(project))),
        punctuation: marks().any(|mark| mark.kind == MarkKind::Punctuation),
    }
}

impl Conflict {
    /// The subject, what it does in the base dialect, and what in the later one.
    fn readings(self) -> [&'static str; 3] {
        match self {
            Conflict::Weekday => ["`weekday`", "counts Monday as 0", "counts Monday as 1"],
            Conflict::CalendarField => {
                ["this calendar field", "is read in UTC", "is read in the datetime's own scale"]
            }
            Conflict::Sign => ["`sign` of zero", "is 1 or -1", "is 0"],
            Conflict::CountQuotient => {
                ["a quotient of counts", "keeps its fraction", "is an integer division"]
            }
            Conflict::ImportedAssertions => {
                ["the assertions of this imported file", "are run", "are not run"]
            }
        }
    }
}

/// The sentence that ends the hint for a `form` that the base dialect forbids.
pub(crate) fn allowed_by_dialect(form: &str) -> String {
    format!("`// dialect: later` at the top of the file allows {form}")
}

impl Checker<'_> {
    pub fn follows(&self, rule: Rule, span: Span) -> bool {
        self.graph.dialects.follows(rule, span)
    }

    /// Whether `conflict` at `span` takes the later reading. Unless the dialect was chosen, this
    /// warns, once for each file and conflict, or refuses a program that mixes generations.
    pub fn reads_later(&mut self, conflict: Conflict, span: Span) -> bool {
        let dialects = &self.graph.dialects;
        let is_later = dialects.of(span) == Dialect::Later;
        if dialects.choice(span).is_some() {
            return is_later;
        }
        let [subject, base, later] = conflict.readings();
        if let (Some(new), Some(old)) = (dialects.later, dialects.base) {
            let message = format!(
                "choose a dialect: {subject} {base} in the base dialect, and {later} in the later one"
            );
            let error = Diagnostic::error(P020, message)
                .with_label(span, "")
                .with_label(new.span, format!("{} belongs to later releases", new.what))
                .with_label(old.span, format!("{} belongs to the base release", old.what))
                .with_help("start the file with `// dialect: base` or `// dialect: later`");
            self.errors.report(error);
        } else if self.deferred.warned.insert((span.file, conflict))
            && self.graph.warnings.len() < MAX_ERRORS
        {
            let ((own, reading), (other, otherwise)) = match is_later {
                true => (("later", later), ("base", base)),
                false => (("base", base), ("later", later)),
            };
            let message = format!(
                "{subject} {reading} here, in the {own} dialect, but {otherwise} in the {other} one"
            );
            let help = format!(
                "start the file with `// dialect: {own}` to keep this reading, or `// dialect: {other}`"
            );
            let mut warning = Diagnostic::warning(P020, message).with_label(span, "");
            if let Some(sign) = dialects.later {
                warning = warning.with_label(sign.span, format!("inferred from {}", sign.what));
            }
            self.graph.warnings.push(warning.with_help(help));
        }
        is_later
    }

    /// Refuses `pub` in the multi-declarations of a base file.
    pub fn check_public_slots(&mut self, file: &ast::File) {
        let names = std::cell::LazyCell::new(|| value_names(&file.decls));
        for mark in file.marks.iter().filter(|mark| mark.kind == MarkKind::PubInMulti) {
            if self.follows(Rule::PublicSlots, mark.span) {
                return;
            }
            let allowed = allowed_by_dialect("`pub` in a multi-declaration");
            let help = format!("declare a public value on its own; {allowed}");
            self.error(P001, mark.span, "a multi-declaration cannot be `pub`", help);
            self.env
                .wrongly_public
                .extend(names[..].get(names.partition_point(|name| *name < mark.span)));
        }
    }
}

/// Where each value is named, in source order and dags included.
fn value_names(decls: &[ast::Decl]) -> Vec<Span> {
    let names = decls.iter().flat_map(|decl| match &decl.kind {
        ast::DeclKind::Value(value) => vec![value.name.span],
        ast::DeclKind::Dag(dag) => value_names(&dag.decls),
        _ => Vec::new(),
    });
    names.collect()
}
