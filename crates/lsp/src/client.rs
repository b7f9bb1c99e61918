//! What the client can do, and what the server offers it.

use lsp_types::{
    CompletionOptions, InitializeResult, OneOf, PositionEncodingKind, RenameOptions,
    ServerCapabilities, ServerInfo, TextDocumentSyncKind, TextDocumentSyncOptions, Uri,
};
use serde_json::Value;

use crate::position::Encoding;
use crate::uri;

pub struct Client {
    pub encoding: Encoding,
    pub folders: Vec<Uri>,
    pub refreshes_hints: bool,
    pub nests_symbols: bool,
    pub shows_markdown: bool,
    pub checks_versions: bool,
}

impl Client {
    /// Reads only what matters here, so that an oddity elsewhere does not turn a client away.
    pub fn new(params: &Value) -> Client {
        let get = |path| params["capabilities"].pointer(path).unwrap_or(&Value::Null);
        let lists =
            |path, item| get(path).as_array().is_some_and(|it| it.iter().any(|it| it == item));
        let has_utf8 = lists("/general/positionEncodings", "utf-8");
        let folders = params["workspaceFolders"].as_array().into_iter().flatten();
        let folders = folders.map(|it| &it["uri"]).chain([&params["rootUri"]]);
        let folders = folders.filter_map(|it| uri::escape(it.as_str()?).parse().ok());
        Client {
            encoding: if has_utf8 { Encoding::Utf8 } else { Encoding::Utf16 },
            folders: folders.collect(),
            refreshes_hints: get("/workspace/inlayHint/refreshSupport") == true,
            nests_symbols: get("/textDocument/documentSymbol/hierarchicalDocumentSymbolSupport")
                == true,
            shows_markdown: lists("/textDocument/hover/contentFormat", "markdown"),
            checks_versions: get("/workspace/workspaceEdit/documentChanges") == true,
        }
    }

    pub fn offer(&self) -> InitializeResult {
        let sync = TextDocumentSyncOptions {
            open_close: Some(true),
            change: Some(TextDocumentSyncKind::INCREMENTAL),
            ..Default::default()
        };
        let capabilities = ServerCapabilities {
            position_encoding: Some(match self.encoding {
                Encoding::Utf8 => PositionEncodingKind::UTF8,
                Encoding::Utf16 => PositionEncodingKind::UTF16,
            }),
            text_document_sync: Some(sync.into()),
            hover_provider: Some(true.into()),
            code_action_provider: Some(true.into()),
            definition_provider: Some(OneOf::Left(true)),
            references_provider: Some(OneOf::Left(true)),
            rename_provider: Some(OneOf::Right(RenameOptions {
                prepare_provider: Some(true),
                work_done_progress_options: Default::default(),
            })),
            document_symbol_provider: Some(OneOf::Left(true)),
            workspace_symbol_provider: Some(OneOf::Left(true)),
            completion_provider: Some(CompletionOptions {
                trigger_characters: Some(["@", ".", "#", ":"].map(String::from).into()),
                ..Default::default()
            }),
            document_formatting_provider: Some(OneOf::Left(true)),
            inlay_hint_provider: Some(OneOf::Left(true)),
            ..Default::default()
        };
        let version = Some(env!("CARGO_PKG_VERSION").to_owned());
        let server_info = Some(ServerInfo { name: "graphcal".into(), version });
        InitializeResult { capabilities, server_info }
    }
}
