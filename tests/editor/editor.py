"""What the tests do in an editor. Positions are worked out here, in UTF-16, apart from the server."""

import asyncio
import os
from collections.abc import Callable, Sequence
from pathlib import Path

from lsprotocol import types as t
from pytest_lsp import LanguageClient, client_capabilities, make_test_lsp_client

GRAPHCAL = str(Path(os.environ.get("GRAPHCAL", Path(__file__).parents[2] / "target/debug/graphcal")).resolve())
# Seconds after which a test gives up. Nothing is expected to come near it.
PATIENCE = 30

MAIN = """\
import farm.water.{density};

param volume: Volume(min: 1.0 m^3, max: 9.0 m^3) = 2.0 m^3;
node stored: Mass = @volume * @density;
"""
WATER = """\
// Fresh water 🚰
pub const node density: Mass / Volume = 1000.0 kg/m^3;
"""


def position(text: str, offset: int) -> t.Position:
    lines = text[:offset].split("\n")
    return t.Position(len(lines) - 1, len(lines[-1].encode("utf-16-le")) // 2)


def span(text: str, word: str, after: str = "") -> t.Range:
    """The first `word` that directly follows `after`."""
    start = text.index(after + word) + len(after)
    return t.Range(position(text, start), position(text, start + len(word)))


def apply(text: str, edits: Sequence[t.TextEdit]) -> str:
    offsets = {(p.line, p.character): at for at in range(len(text) + 1) for p in [position(text, at)]}
    for edit in sorted(edits, key=lambda edit: edit.range.start, reverse=True):
        start, end = (offsets[p.line, p.character] for p in (edit.range.start, edit.range.end))
        text = text[:start] + edit.new_text + text[end:]
    return text


async def until(holds: Callable[[], object]) -> None:
    async with asyncio.timeout(PATIENCE):
        while not holds():
            await asyncio.sleep(0.01)


class Editor:
    def __init__(self, client: LanguageClient, root: Path) -> None:
        self.client = client
        self.main = (root / "src/farm.gcl").as_uri()
        self.water = (root / "src/farm/water.gcl").as_uri()
        self.texts: dict[str, str] = {}
        self.version = 0
        self.refreshes = 0

    @staticmethod
    async def start(root: Path) -> "Editor":
        client = make_test_lsp_client()
        editor = Editor(client, root)

        @client.feature(t.WORKSPACE_INLAY_HINT_REFRESH)
        def refresh(_: None) -> None:
            editor.refreshes += 1

        capabilities = client_capabilities("visual-studio-code")
        assert capabilities.workspace
        capabilities.workspace.inlay_hint = t.InlayHintWorkspaceClientCapabilities(refresh_support=True)
        await client.start_io(GRAPHCAL, "lsp", "--stdio")
        await client.initialize_session(t.InitializeParams(capabilities=capabilities, root_uri=root.as_uri()))
        return editor

    async def stop(self) -> None:
        async with asyncio.timeout(PATIENCE):
            await self.client.shutdown_session()
            await self.client.stop()

    def open(self, uri: str, text: str) -> t.TextDocumentIdentifier:
        self.texts[uri] = text
        item = t.TextDocumentItem(uri, "graphcal", self.version, text)
        self.client.text_document_did_open(t.DidOpenTextDocumentParams(item))
        return t.TextDocumentIdentifier(uri)

    def close(self, uri: str) -> None:
        self.client.text_document_did_close(t.DidCloseTextDocumentParams(t.TextDocumentIdentifier(uri)))

    def replace(self, uri: str, old: str, new: str, after: str = "") -> None:
        change = t.TextDocumentContentChangePartial(range=span(self.texts[uri], old, after), text=new)
        self.texts[uri] = self.texts[uri].replace(after + old, after + new, 1)
        self.version += 1
        document = t.VersionedTextDocumentIdentifier(version=self.version, uri=uri)
        self.client.text_document_did_change(t.DidChangeTextDocumentParams(document, [change]))

    async def problems(self, uri: str, count: int) -> Sequence[t.Diagnostic]:
        """Waits until the file shows that many."""
        await until(lambda: uri in self.client.diagnostics and len(self.client.diagnostics[uri]) == count)
        return self.client.diagnostics[uri]

    def hint_params(self, uri: str) -> t.InlayHintParams:
        everything = t.Range(t.Position(0, 0), t.Position(9999, 0))
        return t.InlayHintParams(text_document=t.TextDocumentIdentifier(uri), range=everything)

    async def hints(self, uri: str) -> list[tuple[int, object]]:
        """Waits until there are some, and gives the line and label of each."""
        async with asyncio.timeout(PATIENCE):
            while not (hints := await self.client.text_document_inlay_hint_async(self.hint_params(uri))):
                await asyncio.sleep(0.05)
        return [(hint.position.line, hint.label) for hint in hints]

    async def hover(self, uri: str, word: str, after: str = "") -> str:
        where = span(self.texts[uri], word, after)
        params = t.HoverParams(t.TextDocumentIdentifier(uri), where.start)
        hover = await asyncio.wait_for(self.client.text_document_hover_async(params), PATIENCE)
        assert hover and isinstance(hover.contents, t.MarkupContent)
        assert hover.range == where
        return hover.contents.value
