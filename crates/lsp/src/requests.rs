//! The answer to each request. These run off the main loop and may block.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use gcl_api::ide::{self, ValueHint};
use lsp_server::ErrorCode;
use lsp_types::request::{self, Request};
use lsp_types::{
    CodeAction, CodeActionKind, CodeActionParams, CompletionItem, CompletionParams,
    CompletionResponse, DocumentChanges, DocumentFormattingParams, GotoDefinitionParams,
    GotoDefinitionResponse, Hover, HoverContents, HoverParams, InlayHint, InlayHintParams,
    Location, MarkupContent, MarkupKind, OneOf, OptionalVersionedTextDocumentIdentifier,
    PrepareRenameResponse, ReferenceParams, RenameParams, TextDocumentEdit,
    TextDocumentPositionParams, TextEdit, WorkspaceEdit,
};
use serde_json::{Value, json};

use crate::check::{Check, Missing};
use crate::client::Client;
use crate::documents::{Documents, Places};
use crate::position::Lines;
use crate::{symbols, task};

/// How long a request for hints waits for the values, if the client can be told to ask again.
const HINT_PATIENCE: Duration = Duration::from_secs(1);

/// The state of the server when a request came.
pub struct Context {
    pub client: Arc<Client>,
    pub documents: Documents,
    /// The check of the request's document, if that is open.
    pub check: Option<Arc<Check>>,
    pub cancelled: Arc<AtomicBool>,
}

pub struct Refusal(pub ErrorCode, pub String);
pub type Answer = Result<Value, Refusal>;
pub type Reply<T> = Result<Option<T>, Refusal>;

pub fn answer(context: &Context, method: &str, params: Value) -> Answer {
    let answer = task::guarded(|| match method {
        request::HoverRequest::METHOD => context.about_document(params, hover),
        request::GotoDefinition::METHOD => context.about_document(params, definition),
        request::References::METHOD => context.about_document(params, references),
        request::PrepareRenameRequest::METHOD => context.about_document(params, prepare_rename),
        request::Rename::METHOD => context.about_document(params, rename),
        request::Completion::METHOD => context.about_document(params, completion),
        request::CodeActionRequest::METHOD => context.about_document(params, quick_fixes),
        request::Formatting::METHOD => context.about_document(params, formatting),
        request::InlayHintRequest::METHOD => context.about_document(params, inlay_hints),
        request::DocumentSymbolRequest::METHOD => context.about_document(params, symbols::outline),
        request::WorkspaceSymbolRequest::METHOD => {
            Ok(json!(symbols::search(context, &serde_json::from_value(params)?)))
        }
        _ => Err(Refusal(ErrorCode::MethodNotFound, format!("`{method}` is not supported"))),
    });
    answer.map_err(Missing::Crashed)?
}

impl Context {
    pub fn is_cancelled(&self) -> bool {
        self.cancelled.load(Ordering::Relaxed)
    }

    /// A document that is not open has no answers.
    fn about_document<P: serde::de::DeserializeOwned, T: serde::Serialize>(
        &self,
        params: Value,
        handler: fn(&Context, &Check, P) -> Reply<T>,
    ) -> Answer {
        let params = serde_json::from_value(params)?;
        let Some(check) = &self.check else { return Ok(Value::Null) };
        Ok(json!(handler(self, check, params)?))
    }
}

impl Refusal {
    pub fn cancelled() -> Refusal {
        Refusal(ErrorCode::RequestCanceled, "the request was cancelled".into())
    }

    fn failed(reason: String) -> Refusal {
        Refusal(ErrorCode::RequestFailed, reason)
    }
}

impl From<Missing> for Refusal {
    fn from(missing: Missing) -> Refusal {
        match missing {
            Missing::Stale => Refusal(ErrorCode::ContentModified, "the text has changed".into()),
            Missing::Crashed(message) => Refusal(ErrorCode::InternalError, message),
        }
    }
}

impl From<serde_json::Error> for Refusal {
    fn from(error: serde_json::Error) -> Refusal {
        Refusal(ErrorCode::InvalidParams, error.to_string())
    }
}

fn hover(context: &Context, check: &Check, params: HoverParams) -> Reply<Hover> {
    let lines = &check.document.lines;
    let offset = lines.offset(params.text_document_position_params.position);
    let Some(hover) = check.analysis()?.hover(offset) else { return Ok(None) };
    let content = if context.client.shows_markdown {
        MarkupContent { kind: MarkupKind::Markdown, value: hover.markdown }
    } else {
        let plain: Vec<_> = hover.markdown.lines().filter(|it| !it.starts_with("```")).collect();
        MarkupContent { kind: MarkupKind::PlainText, value: plain.join("\n") }
    };
    let range = Some(lines.range(&hover.range));
    Ok(Some(Hover { contents: HoverContents::Markup(content), range }))
}

fn definition(
    _: &Context,
    check: &Check,
    params: GotoDefinitionParams,
) -> Reply<GotoDefinitionResponse> {
    let offset = check.document.lines.offset(params.text_document_position_params.position);
    let analysis = check.analysis()?;
    let mut places = Places::new(&check.documents, Some(analysis));
    Ok(analysis.definition(offset).map(|it| places.locate(&it).into()))
}

fn references(context: &Context, check: &Check, params: ReferenceParams) -> Reply<Vec<Location>> {
    let document = &check.document;
    // The check's own documents lack later edits to files that it does not read.
    let documents = context.documents.seen_from(document);
    let offset = document.lines.offset(params.text_document_position.position);
    let mut found = ide::references(&document.path, offset, &documents.buffers());
    found.retain(|it| params.context.include_declaration || !it.is_definition);
    let mut places = Places::new(&documents, None);
    Ok(Some(found.iter().map(|it| places.locate(&it.location)).collect()))
}

fn prepare_rename(
    _: &Context,
    check: &Check,
    params: TextDocumentPositionParams,
) -> Reply<PrepareRenameResponse> {
    let lines = &check.document.lines;
    let name = check.analysis()?.renamable(lines.offset(params.position));
    Ok(Some(PrepareRenameResponse::Range(lines.range(&name.map_err(Refusal::failed)?))))
}

fn rename(context: &Context, check: &Check, params: RenameParams) -> Reply<WorkspaceEdit> {
    let document = &check.document;
    let documents = context.documents.seen_from(document);
    let offset = document.lines.offset(params.text_document_position.position);
    let edits = ide::rename(&document.path, offset, &params.new_name, &documents.buffers());
    let mut places = Places::new(&documents, None);
    let mut files = BTreeMap::<_, Vec<_>>::new();
    for edit in edits.map_err(Refusal::failed)? {
        let Location { uri, range } = places.locate(&edit.location);
        files.entry(uri).or_default().push(TextEdit::new(range, edit.text));
    }
    if !context.client.checks_versions {
        return Ok(Some(WorkspaceEdit::new(files.into_iter().collect())));
    }
    let files = files.into_iter().map(|(uri, edits)| {
        let version = documents.open.get(&uri).map(|it| it.version);
        let text_document = OptionalVersionedTextDocumentIdentifier { uri, version };
        TextDocumentEdit { text_document, edits: edits.into_iter().map(OneOf::Left).collect() }
    });
    let document_changes = Some(DocumentChanges::Edits(files.collect()));
    Ok(Some(WorkspaceEdit { document_changes, ..WorkspaceEdit::default() }))
}

fn completion(_: &Context, check: &Check, params: CompletionParams) -> Reply<CompletionResponse> {
    let lines = &check.document.lines;
    let offset = lines.offset(params.text_document_position.position);
    let items = check.analysis()?.completions(offset).into_iter().map(|it| CompletionItem {
        kind: Some(symbols::kinds(it.kind).1),
        detail: Some(it.detail).filter(|detail| !detail.is_empty()),
        text_edit: Some(TextEdit::new(lines.range(&it.range), it.label.clone()).into()),
        label: it.label,
        ..CompletionItem::default()
    });
    Ok(Some(CompletionResponse::Array(items.collect())))
}

/// The certain fixes of the problems on the lines of the request.
fn quick_fixes(_: &Context, check: &Check, params: CodeActionParams) -> Reply<Vec<CodeAction>> {
    let (document, asked) = (&check.document, params.range.start.line..=params.range.end.line);
    let action = |problem: &ide::Problem| {
        let fix = problem.fix.as_ref().filter(|fix| fix.location.path == document.path)?;
        let [place, range] =
            [&problem.location, &fix.location].map(|at| document.lines.range(&at.range));
        if ![place, range].iter().any(|range| asked.contains(&range.start.line)) {
            return None;
        }
        let shown = params.context.diagnostics.iter().filter(|shown| shown.range == place);
        let edits = vec![TextEdit::new(range, fix.text.clone())];
        let verb = if fix.location.range.is_empty() { "Add" } else { "Write" };
        Some(CodeAction {
            title: format!("{verb} `{}`", fix.text),
            kind: Some(CodeActionKind::QUICKFIX),
            diagnostics: Some(shown.cloned().collect()),
            edit: Some(WorkspaceEdit::new([(document.uri.clone(), edits)].into())),
            is_preferred: Some(true),
            ..CodeAction::default()
        })
    };
    Ok(Some(check.analysis()?.problems().iter().filter_map(action).collect()))
}

/// Text with a syntax error is left alone in silence: the error shows already, and editors format
/// on every save.
fn formatting(_: &Context, check: &Check, _: DocumentFormattingParams) -> Reply<Vec<TextEdit>> {
    let lines = &check.document.lines;
    let Ok(tidy) = gcl_api::format_text("", lines.text()) else { return Ok(None) };
    Ok(Some(replacement(lines, &tidy).into_iter().collect()))
}

/// The edit that turns `old` into `new`, leaving out the whole lines that both start and end with.
fn replacement(old: &Lines, new: &str) -> Option<TextEdit> {
    fn lines(text: &str) -> impl DoubleEndedIterator<Item = &str> {
        text.split_inclusive('\n')
    }
    fn shared<'a>(pairs: impl Iterator<Item = (&'a str, &'a str)>) -> usize {
        pairs.take_while(|(a, b)| a == b).map(|(line, _)| line.len()).sum()
    }
    let text = old.text();
    let start = shared(lines(text).zip(lines(new)));
    let end = shared(lines(&text[start..]).rev().zip(lines(&new[start..]).rev()));
    let range = old.range(&(start..text.len() - end));
    (text != new).then(|| TextEdit::new(range, new[start..new.len() - end].to_owned()))
}

fn inlay_hints(context: &Context, check: &Check, params: InlayHintParams) -> Reply<Vec<InlayHint>> {
    // Waiting a little keeps the old hints on the screen until the new ones replace them.
    let start = Instant::now();
    let values = loop {
        if let Some(values) = check.values() {
            break values;
        } else if check.is_stopped() || context.is_cancelled() {
            return Err(Missing::Stale.into());
        } else if context.client.refreshes_hints && start.elapsed() > HINT_PATIENCE {
            return Ok(Some(Vec::new()));
        }
        thread::sleep(Duration::from_millis(10));
    };
    let lines = &check.document.lines;
    let shown = lines.offset(params.range.start)..=lines.offset(params.range.end);
    let hint = |value: &ValueHint| {
        let mark = if value.is_failure { '✗' } else { '=' };
        InlayHint {
            position: lines.position(value.end),
            label: format!("{mark} {}", value.text).into(),
            kind: None,
            text_edits: None,
            tooltip: None,
            padding_left: Some(true),
            padding_right: None,
            data: None,
        }
    };
    Ok(Some(values.iter().filter(|it| shown.contains(&it.end)).map(hint).collect()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::position::Encoding;

    #[test]
    fn a_replacement_gives_the_new_text() {
        let texts = ["", "a", "a\n", "a\na\n", "a\r\né\r\nb", "a\r\nb", "\n\n", "b\na\n"];
        for (old, new) in texts.iter().flat_map(|old| texts.map(|new| (*old, new))) {
            let lines = Lines::new(old.into(), Encoding::Utf16);
            match replacement(&lines, new) {
                Some(edit) => assert_eq!(lines.edited(Some(edit.range), edit.new_text).text(), new),
                None => assert_eq!(old, new),
            }
        }
    }
}
