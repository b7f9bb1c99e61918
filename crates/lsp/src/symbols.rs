//! The outline of a document, and the search for a symbol in all of them.

use std::collections::BTreeSet;

use gcl_api::ide::{self, Analysis, Kind, Symbol};
use lsp_types::{
    CompletionItemKind, DocumentSymbol, DocumentSymbolParams, DocumentSymbolResponse, Location,
    SymbolInformation, SymbolKind, Uri, WorkspaceSymbolParams,
};

use crate::check::Check;
use crate::disk;
use crate::documents::Places;
use crate::position::Lines;
use crate::requests::{Context, Reply};

/// A search reads no more files once it has this many symbols.
const MAX_FOUND: usize = 1000;

pub fn outline(
    context: &Context,
    check: &Check,
    _: DocumentSymbolParams,
) -> Reply<DocumentSymbolResponse> {
    let (symbols, document) = (check.analysis()?.outline(), &check.document);
    Ok(Some(if context.client.nests_symbols {
        nest(symbols, &document.lines).into()
    } else {
        flatten(symbols, None, &document.uri, &document.lines).into()
    }))
}

/// The symbols whose names hold the query, whatever its case, in the workspace's folders and in the
/// packages of the open documents.
pub fn search(context: &Context, params: &WorkspaceSymbolParams) -> Vec<SymbolInformation> {
    let (documents, query) = (&context.documents, params.query.to_lowercase());
    let buffers = documents.buffers();
    let mut folders: BTreeSet<_> = buffers.keys().filter_map(|it| disk::package(it)).collect();
    folders.extend(context.client.folders.iter().map(crate::uri::to_path));
    let mut files: BTreeSet<_> = folders.iter().flat_map(|it| disk::models(it)).collect();
    files.extend(buffers.keys().cloned());
    let places = Places::new(documents, None);
    let mut found = Vec::new();
    for path in files {
        if context.is_cancelled() || found.len() >= MAX_FOUND {
            break;
        }
        let text = ide::read(&path, &buffers).filter(|it| it.to_lowercase().contains(&query));
        let Some(lines) = text.map(|text| Lines::new(text, documents.encoding)) else { continue };
        let symbols = Analysis::new(&path, &buffers).outline();
        let symbols = flatten(symbols, None, &places.uri(&path), &lines);
        found.extend(symbols.into_iter().filter(|it| it.name.to_lowercase().contains(&query)));
    }
    found
}

#[expect(deprecated, reason = "the field must be given")]
fn nest(symbols: Vec<Symbol>, lines: &Lines) -> Vec<DocumentSymbol> {
    let convert = |symbol: Symbol| DocumentSymbol {
        name: symbol.name,
        detail: Some(symbol.detail).filter(|it| !it.is_empty()),
        kind: kinds(symbol.kind).0,
        tags: None,
        deprecated: None,
        range: lines.range(&symbol.range),
        selection_range: lines.range(&symbol.name_range),
        children: Some(nest(symbol.children, lines)),
    };
    symbols.into_iter().map(convert).collect()
}

#[expect(deprecated, reason = "the field must be given")]
fn flatten(
    symbols: Vec<Symbol>,
    container: Option<&str>,
    uri: &Uri,
    lines: &Lines,
) -> Vec<SymbolInformation> {
    let mut flat = Vec::new();
    for symbol in symbols {
        let children = flatten(symbol.children, Some(&symbol.name), uri, lines);
        flat.push(SymbolInformation {
            name: symbol.name,
            kind: kinds(symbol.kind).0,
            tags: None,
            deprecated: None,
            location: Location::new(uri.clone(), lines.range(&symbol.name_range)),
            container_name: container.map(str::to_owned),
        });
        flat.extend(children);
    }
    flat
}

/// The nearest of the protocol's kinds, which choose an icon.
pub fn kinds(kind: Kind) -> (SymbolKind, CompletionItemKind) {
    match kind {
        Kind::Param => (SymbolKind::PROPERTY, CompletionItemKind::PROPERTY),
        Kind::Node | Kind::Local => (SymbolKind::VARIABLE, CompletionItemKind::VARIABLE),
        Kind::Const => (SymbolKind::CONSTANT, CompletionItemKind::CONSTANT),
        Kind::Assert => (SymbolKind::BOOLEAN, CompletionItemKind::EVENT),
        Kind::Plot => (SymbolKind::OBJECT, CompletionItemKind::VALUE),
        Kind::Dimension => (SymbolKind::CLASS, CompletionItemKind::CLASS),
        Kind::Unit => (SymbolKind::NUMBER, CompletionItemKind::UNIT),
        Kind::Index => (SymbolKind::ENUM, CompletionItemKind::ENUM),
        Kind::Label => (SymbolKind::ENUM_MEMBER, CompletionItemKind::ENUM_MEMBER),
        Kind::Type => (SymbolKind::STRUCT, CompletionItemKind::STRUCT),
        Kind::Constructor => (SymbolKind::CONSTRUCTOR, CompletionItemKind::CONSTRUCTOR),
        Kind::Field => (SymbolKind::FIELD, CompletionItemKind::FIELD),
        Kind::Generic => (SymbolKind::TYPE_PARAMETER, CompletionItemKind::TYPE_PARAMETER),
        Kind::Dag | Kind::Function => (SymbolKind::FUNCTION, CompletionItemKind::FUNCTION),
        Kind::Module => (SymbolKind::MODULE, CompletionItemKind::MODULE),
        Kind::Keyword => (SymbolKind::KEY, CompletionItemKind::KEYWORD),
    }
}
