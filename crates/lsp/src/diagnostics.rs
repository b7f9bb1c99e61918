//! Problems as the protocol's diagnostics, and which of them the editor shows.
//!
//! A check may find problems in any file that it reads. A file shows those of all open documents,
//! each once, so they go when the last check that found them does.

use std::collections::{BTreeMap, BTreeSet};

use gcl_api::ide::Analysis;
use lsp_types::{
    Diagnostic, DiagnosticRelatedInformation, DiagnosticSeverity, NumberOrString,
    PublishDiagnosticsParams, Range, Uri,
};

use crate::check::Check;
use crate::documents::{Documents, Places};

/// The most that one check reports.
const MAX_PROBLEMS: usize = 500;

/// What one check found, by file.
pub type Found = BTreeMap<Uri, Vec<Diagnostic>>;

pub fn collect(check: &Check, analysis: &Analysis) -> Found {
    let mut places = Places::new(&check.documents, Some(analysis));
    let mut found = Found::new();
    let problems = analysis.problems();
    let warnings = analysis.warnings();
    let all = (problems.iter().map(|problem| (problem, DiagnosticSeverity::ERROR)))
        .chain(warnings.iter().map(|warning| (warning, DiagnosticSeverity::WARNING)));
    for (problem, severity) in all.take(MAX_PROBLEMS) {
        let location = places.locate(&problem.location);
        let help = problem.help.iter().map(|help| format!("\nhelp: {help}"));
        let related = problem.related.iter().filter(|(_, message)| !message.is_empty());
        let related = related.map(|(location, message)| DiagnosticRelatedInformation {
            location: places.locate(location),
            message: message.clone(),
        });
        found.entry(location.uri).or_default().push(Diagnostic {
            code: (!problem.code.is_empty()).then(|| NumberOrString::String(problem.code.clone())),
            related_information: Some(related.collect()),
            severity: Some(severity),
            ..error(location.range, problem.message.clone() + &help.collect::<String>())
        });
    }
    let own = found.entry(check.document.uri.clone()).or_default();
    // Otherwise the document would look sound, and yet have no values.
    if let Some(first) = problems.first().filter(|_| own.is_empty()) {
        let name = first.location.path.file_name().unwrap_or_default().display();
        let location = places.locate(&first.location);
        let related = DiagnosticRelatedInformation { location, message: first.message.clone() };
        own.push(Diagnostic {
            related_information: Some(vec![related]),
            ..error(Range::default(), format!("`{name}` has an error: {}", first.message))
        });
    }
    found
}

/// Tells the user that the analysis itself failed.
pub fn crash(check: &Check, message: String) -> Found {
    Found::from([(check.document.uri.clone(), vec![error(Range::default(), message)])])
}

fn error(range: Range, message: String) -> Diagnostic {
    let (severity, source) = (Some(DiagnosticSeverity::ERROR), Some("graphcal".to_owned()));
    Diagnostic { range, message, severity, source, ..Diagnostic::default() }
}

/// The latest findings of each open document.
#[derive(Default)]
pub struct Findings(BTreeMap<Uri, Found>);

impl Findings {
    /// Forgets what other documents found in `file`, whose text has changed under their places.
    pub fn outdate(&mut self, file: &Uri) {
        for found in self.0.values_mut() {
            found.remove(file);
        }
    }

    /// Replaces the findings of `document`, and gives the new list of each file concerned.
    pub fn replace(
        &mut self,
        document: &Uri,
        found: Found,
        documents: &Documents,
    ) -> Vec<PublishDiagnosticsParams> {
        let old = self.0.remove(document).unwrap_or_default();
        let mut files: BTreeSet<_> = old.into_keys().chain(found.keys().cloned()).collect();
        files.insert(document.clone());
        if !found.is_empty() {
            self.0.insert(document.clone(), found);
        }
        let list = |uri: Uri| {
            let mut diagnostics = Vec::new();
            for diagnostic in self.0.values().filter_map(|found| found.get(&uri)).flatten() {
                if !diagnostics.contains(diagnostic) {
                    diagnostics.push(diagnostic.clone());
                }
            }
            let version = documents.open.get(&uri).map(|it| it.version);
            PublishDiagnosticsParams { uri, diagnostics, version }
        };
        files.into_iter().map(list).collect()
    }
}
