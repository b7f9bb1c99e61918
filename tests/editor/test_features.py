"""Each feature, as a client sees it."""

import asyncio
from pathlib import Path

import pytest
from editor import MAIN, PATIENCE, WATER, Editor, apply, position, span, until
from lsprotocol import types as t
from pygls.exceptions import JsonRpcException

pytestmark = pytest.mark.asyncio

SLOTS = """\
pub index Part = { Wing, Tail };
param mass: Mass[Part], param arm: Length[Part] = table[Part, (_, _)] {
    : _, _;
    Wing: 3.0 kg, 1.0 m;
    Tail: 1.0 kg, 4.0 m;
};
"""
# The first is slow to evaluate, and the second is too heavy to be begun.
HEAVY = """\
node slow: Dimensionless = sum(for i: range(1000) { sum(for j: range(1000) { sqrt(to_float(i * j)) }) });
node last: Dimensionless = sum(for i: range(90000) { sum(for j: range(90000) { sqrt(to_float(i * j)) }) });
"""


async def test_diagnostics_follow_the_typing(editor: Editor) -> None:
    editor.open(editor.main, MAIN)
    await editor.problems(editor.main, 0)
    editor.replace(editor.main, "*", "+")
    [problem] = await editor.problems(editor.main, 1)
    assert (problem.code, problem.range.start.line) == ("D001", 3)
    editor.replace(editor.main, "+", "*")
    await editor.problems(editor.main, 0)


async def test_dependents_follow_a_buffer_until_it_closes(editor: Editor) -> None:
    editor.open(editor.main, MAIN)
    editor.open(editor.water, WATER)
    await editor.problems(editor.main, 0)
    editor.replace(editor.water, "1000.0", "500.0")
    assert (3, "= 1000 kg") in await editor.hints(editor.main)
    editor.replace(editor.water, "density", "rho")
    await until(lambda: editor.client.diagnostics[editor.main])
    editor.close(editor.water)
    await editor.problems(editor.main, 0)
    assert (3, "= 2000 kg") in await editor.hints(editor.main)


async def test_dependents_follow_the_disk(editor: Editor, root: Path) -> None:
    water = root / "src/farm/water.gcl"
    editor.open(editor.main, MAIN)
    await editor.problems(editor.main, 0)
    water.unlink()
    await until(lambda: editor.client.diagnostics[editor.main])
    water.write_text(WATER, encoding="utf-8")
    await editor.problems(editor.main, 0)
    water.write_text(WATER.replace("kg/m^3", "kg"), encoding="utf-8")
    await editor.problems(editor.water, 1)
    [note] = await editor.problems(editor.main, 1)
    assert "water.gcl" in note.message
    editor.close(editor.main)
    await editor.problems(editor.water, 0)
    await editor.problems(editor.main, 0)


async def test_hints_show_values_and_failures(editor: Editor) -> None:
    editor.open(editor.main, MAIN + "param n: Int = 0;\nnode share: Int = 1 / @n;\n")
    hints = dict(await editor.hints(editor.main))
    assert hints[3] == "= 2000 kg"
    assert "division by zero; @n = 0" in str(hints[5])
    await until(lambda: editor.refreshes)


async def test_hover_shows_dimension_and_bounds(editor: Editor) -> None:
    editor.open(editor.main, MAIN)
    text = await editor.hover(editor.main, "volume", "@")
    assert all(word in text for word in ("Volume", "min", "max", "9"))


async def test_definition_reaches_an_unopened_file(editor: Editor) -> None:
    params = t.DefinitionParams(editor.open(editor.main, MAIN), span(MAIN, "density", "@").start)
    found = await editor.client.text_document_definition_async(params)
    assert found == t.Location(editor.water, span(WATER, "density"))


@pytest.mark.parametrize("declaration", [False, True])
async def test_references_reach_unopened_importers(editor: Editor, declaration: bool) -> None:
    document, name = editor.open(editor.water, WATER), span(WATER, "density")
    params = t.ReferenceParams(context=t.ReferenceContext(declaration), text_document=document, position=name.start)
    found = await editor.client.text_document_references_async(params) or []
    assert t.Location(editor.main, span(MAIN, "density", "@")) in found
    assert (t.Location(editor.water, name) in found) == declaration


async def test_rename_edits_every_file(editor: Editor, root: Path) -> None:
    # The mark and the line ends of a file on the disk must not shift the edits.
    main = MAIN.replace("\n", "\r\n")
    (root / "src/farm.gcl").write_bytes(main.encode("utf-8-sig"))
    document, name = editor.open(editor.water, WATER), span(WATER, "density")
    assert await editor.client.text_document_prepare_rename_async(t.PrepareRenameParams(document, name.end)) == name
    params = t.RenameParams(text_document=document, position=name.start, new_name="rho")
    edit = await editor.client.text_document_rename_async(params)
    assert edit and edit.document_changes
    texts = {editor.main: main, editor.water: WATER}
    for change in edit.document_changes:
        assert isinstance(change, t.TextDocumentEdit)
        uri = change.text_document.uri
        assert change.text_document.version == (0 if uri == editor.water else None)
        texts[uri] = apply(texts[uri], [it for it in change.edits if isinstance(it, t.TextEdit)])
    assert texts == {editor.main: main.replace("density", "rho"), editor.water: WATER.replace("density", "rho")}


async def test_edits_stay_under_a_linked_workspace(root: Path) -> None:
    link = root.with_name("linked farm")
    link.symlink_to(root)
    editor = await Editor.start(link)
    try:
        document, name = editor.open(editor.water, WATER), span(WATER, "density")
        params = t.RenameParams(text_document=document, position=name.start, new_name="rho")
        edit = await editor.client.text_document_rename_async(params)
        assert {change.text_document.uri for change in edit.document_changes} == {editor.main, editor.water}
    finally:
        await editor.stop()


@pytest.mark.parametrize(("old", "new"), [("volume", "stored"), ("volume", "1x"), ("Mass", "Weight")])
async def test_a_harmful_rename_is_refused(editor: Editor, old: str, new: str) -> None:
    params = t.RenameParams(text_document=editor.open(editor.main, MAIN), position=span(MAIN, old).start, new_name=new)
    with pytest.raises(JsonRpcException) as refusal:
        await editor.client.text_document_rename_async(params)
    assert refusal.value.code == t.LSPErrorCodes.RequestFailed


async def test_each_slot_is_a_symbol(editor: Editor) -> None:
    document = editor.open("untitled:Untitled-1", SLOTS)
    await editor.problems(document.uri, 0)
    found = await editor.client.text_document_document_symbol_async(t.DocumentSymbolParams(document)) or []
    symbols = {it.name: it.selection_range for it in found if isinstance(it, t.DocumentSymbol)}
    assert symbols == {name: span(SLOTS, name) for name in ("Part", "mass", "arm")}
    await editor.hints(document.uri)
    hints = await editor.client.text_document_inlay_hint_async(editor.hint_params(document.uri)) or []
    assert [hint.position for hint in hints] == [span(SLOTS, slot).end for slot in ("Mass[Part]", "Length[Part]")]


async def test_a_force_reads_in_newtons(editor: Editor) -> None:
    document = editor.open(editor.main, "node pull: Force = 2.0 kg * 3.0 m/s^2;")
    assert await editor.hints(document.uri) == [(0, "= 6 N")]


async def test_symbols_are_found_in_unopened_files(editor: Editor) -> None:
    found = await editor.client.workspace_symbol_async(t.WorkspaceSymbolParams("DENS")) or []
    assert [it.location for it in found] == [t.Location(editor.water, span(WATER, "density"))]


@pytest.mark.parametrize(
    ("typed", "label", "completed"),
    [
        ("node x: Mass = @sto", "stored", "= @stored"),
        ("node x: Ma", "Mass", ": Mass"),
        ("node x: Mass = 2.0 k", "kg", "2.0 kg"),
    ],
)
async def test_completion_in_half_typed_text(editor: Editor, typed: str, label: str, completed: str) -> None:
    text = MAIN + typed
    params = t.CompletionParams(editor.open(editor.main, text), position(text, len(text)))
    items = await editor.client.text_document_completion_async(params)
    assert items is not None and not isinstance(items, t.CompletionList)
    [edit] = [item.text_edit for item in items if item.label == label]
    assert isinstance(edit, t.TextEdit) and apply(text, [edit]).endswith(completed)


@pytest.mark.parametrize(("mark", "end"), [("", "\n"), ("\ufeff", "\r\n")])
async def test_formatting(editor: Editor, mark: str, end: str) -> None:
    tidy = f"{mark}// 🚀{end}node a: Int = 1 + 2; // é{end}node b: Int = 3;{end}"
    untidy = tidy.replace("a: Int = 1 + 2", "a:Int=1+2")
    params = t.DocumentFormattingParams(editor.open(editor.main, untidy), t.FormattingOptions(4, True))
    assert apply(untidy, await editor.client.text_document_formatting_async(params) or []) == tidy
    editor.replace(editor.main, "3;", "(")
    assert await editor.client.text_document_formatting_async(params) is None


async def test_a_certain_fix_is_offered(editor: Editor) -> None:
    text = "param m: Mass = 1.0 kg;\nnode a: Mass = 2 * @m;\nnode b: Mass = 1 / 2 * @m;\n"
    document = editor.open(editor.main, text)

    async def actions(place: str):
        params = t.CodeActionParams(document, span(text, place), t.CodeActionContext([]))
        return await editor.client.text_document_code_action_async(params)

    [action] = await actions("= 2")
    [edits] = action.edit.changes.values()
    assert apply(text, edits) == text.replace("= 2 *", "= 2.0 *")
    assert not await actions("1 / 2")


async def test_positions_count_utf16_units(editor: Editor) -> None:
    text = '\ufeffparam x: Int = 1;\r\nnode t: Datetime = datetime("🚀é"); node y: Int = @nil;\r\n'
    editor.open(editor.main, text)
    [problem] = await editor.problems(editor.main, 1)
    assert problem.range == span(text, "@nil")
    editor.replace(editor.main, "nil", "x")
    assert "Int" in await editor.hover(editor.main, "x", "@")
    assert "Int" in await editor.hover(editor.main, "x", "param ")
    editor.replace(editor.main, "🚀é", "2020-01-01T00:00:00Z")
    await editor.problems(editor.main, 0)


async def test_typing_a_model_letter_by_letter(editor: Editor) -> None:
    document = editor.open(editor.main, "\n")
    for end, letter in enumerate(MAIN):
        editor.replace(editor.main, "", letter, MAIN[:end])
        where = position(MAIN, end + 1)
        await editor.client.text_document_completion_async(t.CompletionParams(document, where))
        await editor.client.text_document_hover_async(t.HoverParams(document, where))
    assert (3, "= 2000 kg") in await editor.hints(editor.main)


async def test_a_heavy_model_blocks_nothing(editor: Editor) -> None:
    editor.open(editor.main, MAIN + HEAVY)
    await editor.problems(editor.main, 0)
    assert "Volume" in await editor.hover(editor.main, "volume", "@")
    editor.open("untitled:other", "node two: Int = 1 + 1;")
    assert await editor.hints("untitled:other") == [(0, "= 2")]
    await asyncio.wait_for(editor.client.text_document_inlay_hint_async(editor.hint_params(editor.main)), PATIENCE)
    editor.replace(editor.main, HEAVY, "")
    assert (3, "= 2000 kg") in await editor.hints(editor.main)
