"""What no well-behaved client would send, and the life cycle, as raw bytes."""

import json
import subprocess
from collections.abc import Iterator
from threading import Timer
from typing import Any

import pytest
from editor import GRAPHCAL, PATIENCE

URI = "untitled:a [draft]"
DOCUMENT = {"textDocument": {"uri": URI}}


class Wire:
    def __init__(self) -> None:
        pipe = subprocess.PIPE
        self.process = subprocess.Popen([GRAPHCAL, "lsp"], stdin=pipe, stdout=pipe, stderr=pipe)
        assert self.process.stdin and self.process.stdout
        self.input, self.output = self.process.stdin, self.process.stdout

    def write(self, *bodies: bytes) -> None:
        self.input.write(b"".join(b"Content-Length: %d\r\n\r\n%s" % (len(body), body) for body in bodies))
        self.input.flush()

    def send(self, method: str, params: object = None, **more: object) -> None:
        self.write(json.dumps({"jsonrpc": "2.0", "method": method, "params": params, **more}).encode())

    def reply(self) -> Any:
        while True:
            length = int(self.output.readline().split(b":")[1])
            self.output.readline()
            if "method" not in (message := json.loads(self.output.read(length))):
                return message

    def ask(self, method: str, params: object = None) -> Any:
        self.send(method, params, id=method)
        reply = self.reply()
        assert reply["id"] == method
        return reply["error"]["code"] if "error" in reply else reply["result"]

    def open(self, text: str) -> None:
        item = {"uri": URI, "languageId": "graphcal", "version": 1, "text": text}
        self.send("textDocument/didOpen", {"textDocument": item})


@pytest.fixture
def wire() -> Iterator[Wire]:
    wire = Wire()
    watchdog = Timer(PATIENCE, wire.process.kill)
    watchdog.start()
    with wire.process:
        yield wire
        wire.process.kill()
    watchdog.cancel()


def test_life_cycle(wire: Wire) -> None:
    assert wire.ask("textDocument/hover") == -32002
    assert wire.ask("initialize", {"capabilities": {}})["capabilities"]["positionEncoding"] == "utf-16"
    assert wire.ask("initialize", {"capabilities": {}}) == -32600
    assert wire.ask("shutdown") is None
    assert wire.ask("textDocument/hover") == -32600
    wire.send("exit")
    assert wire.process.wait() == 0


@pytest.mark.parametrize(
    ("sent", "cause"),
    [
        (b"", b"shutdown"),
        (b'Content-Length: 17\r\n\r\n{"method":"exit"}', b"shutdown"),
        (b"hello\n", b"not a header"),
    ],
)
def test_any_other_end_gives_code_1(wire: Wire, sent: bytes, cause: bytes) -> None:
    _, errors = wire.process.communicate(sent)
    assert wire.process.returncode == 1 and cause in errors


def test_bad_messages_cost_only_themselves(wire: Wire) -> None:
    wire.ask("initialize", {"capabilities": {}})
    for body, code in [(b"{", -32700), (b"\xff", -32700), (b"[" * 9999, -32700), (b"7", -32600), (b"{}", -32600)]:
        wire.write(body)
        assert wire.reply()["error"]["code"] == code
    wire.send("textDocument/didOpen", [1])
    wire.send("$/cancelRequest", "x")
    assert wire.ask("graphcal/unknown") == -32601
    assert wire.ask("textDocument/hover", DOCUMENT) == -32602
    assert wire.ask("textDocument/documentSymbol", DOCUMENT) is None
    wire.open("// \ud83d\nnode a: Int = 1;")
    [symbol] = wire.ask("textDocument/documentSymbol", DOCUMENT)
    assert (symbol["name"], symbol["location"]["range"]["start"]) == ("a", {"line": 1, "character": 5})


def test_utf8_positions(wire: Wire) -> None:
    offer = wire.ask("initialize", {"capabilities": {"general": {"positionEncodings": ["utf-8", "utf-16"]}}})
    assert offer["capabilities"]["positionEncoding"] == "utf-8"
    before = 'node t: Datetime = datetime("🚀é"); node '
    wire.open(before + "y: Int = 1;")
    symbols = wire.ask("textDocument/documentSymbol", DOCUMENT)
    assert symbols[-1]["location"]["range"]["start"]["character"] == len(before.encode())


def test_a_cancelled_request_is_answered_once(wire: Wire) -> None:
    wire.ask("initialize", {"capabilities": {}})
    wire.open("node a: Dimensionless = sum(for i: range(1000) { sum(for j: range(1000) { sqrt(to_float(i * j)) }) });")
    everything = {"start": {"line": 0, "character": 0}, "end": {"line": 1, "character": 0}}
    messages = [
        {"id": 1, "method": "textDocument/inlayHint", "params": {**DOCUMENT, "range": everything}},
        {"method": "$/cancelRequest", "params": {"id": 1}},
    ]
    wire.write(*(json.dumps(message).encode() for message in messages))
    assert wire.reply()["error"]["code"] == -32800
    assert wire.ask("textDocument/documentSymbol", DOCUMENT)[0]["name"] == "a"
    assert wire.ask("shutdown") is None
