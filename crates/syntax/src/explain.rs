//! Turns a failure of the grammar into a message in users' words, with a hint for common slips.

use crate::diagnostic::shorten;
use crate::parse::Rule;
use crate::scan::{Kind, Token, code_tokens};
use crate::{Code::*, Diagnostic, FileId, Span};

const EXPRESSION: &str = "an expression";
const DECLARATION: &str = "a declaration";
const NAME: &str = "a name";
const OPERATOR: &str = "an operator";

/// Explains why the text from `start` could not be read past `at`.
pub(crate) fn explain(
    file: FileId,
    text: &str,
    start: usize,
    at: usize,
    rules: &[Rule],
) -> Diagnostic {
    let read: Vec<Token> = code_tokens(text, start).take_while(|t| t.range().end <= at).collect();
    let end_of_read = read.last().map_or(start, |token| token.range().end);
    let found = code_tokens(text, end_of_read).next();
    let gap = Span::new(file, end_of_read..end_of_read);
    if let [.., import, plugin] = read[..]
        && (import.text, plugin.text) == ("import", "plugin")
        && found.is_some_and(|token| token.kind == Kind::Str)
    {
        return Diagnostic::error(P001, "WebAssembly plugins (`import plugin`) are not supported")
            .with_label(Span::new(file, import.start..end_of_read), "")
            .with_help("write the plugin's functions as `dag` blocks");
    }
    let expected = expected(rules);
    let wanted = match expected.as_slice() {
        [] => "something else".to_owned(),
        [only] => (*only).to_owned(),
        [most @ .., last] => format!("{} or {last}", most.join(", ")),
    };
    let mut diagnostic = match found {
        None => Diagnostic::error(P002, format!("unexpected end of input: expected {wanted}"))
            .with_label(gap, ""),
        Some(token) => {
            let shown = shorten(token.text, 40);
            let (code, message) = match token.kind {
                Kind::Stray if shown.starts_with('"') => {
                    (P006, "this string has no closing `\"` on its line".to_owned())
                }
                Kind::Stray => (P006, format!("stray character `{}`", shown.escape_debug())),
                _ => (P001, format!("expected {wanted}, found `{shown}`")),
            };
            Diagnostic::error(code, message).with_label(Span::new(file, token.range()), "")
        }
    };
    let at_boundary = found.is_none_or(|token| token.starts_declaration() || token.text == ";");
    let missing_semicolon = expected.contains(&"`;`")
        && found.is_none_or(|token| {
            token.kind != Kind::Stray
                && (at_boundary
                    || token.text == "}"
                    || text[end_of_read..token.start].contains('\n'))
        });
    if missing_semicolon {
        diagnostic = diagnostic.with_help("add `;` at the end of the declaration or row");
        if found.is_none_or(|token| token.starts_declaration()) && unclosed(&read).is_none() {
            diagnostic = diagnostic.with_insertion(end_of_read, ";");
        }
        if found.is_some() {
            diagnostic = diagnostic.with_label(gap, "`;` is missing here");
        }
        return diagnostic;
    }
    if at_boundary && let Some(open) = unclosed(&read) {
        diagnostic = diagnostic.with_label(Span::new(file, open.range()), "this is still open");
    }
    diagnostic.help = found.and_then(|found| hint(&read, found, &expected)).map(str::to_owned);
    diagnostic.fix = found.and_then(|found| fix(file, text, &read, found, &expected));
    diagnostic
}

/// The mending of a slip that has only one.
fn fix(
    file: FileId,
    text: &str,
    read: &[Token],
    found: Token,
    expected: &[&str],
) -> Option<(Span, &'static str)> {
    let (last, place) = (read.last()?.range(), found.range());
    let is_digit = |at: usize| text.as_bytes().get(at).is_some_and(u8::is_ascii_digit);
    let (range, new) = match (&text[last.clone()], found.text) {
        ("*", "*") if last.end == place.start => (last.start..place.end, "^"),
        (_, ".") if expected.contains(&EXPRESSION) && is_digit(place.end) => (place, "0."),
        (".", _)
            if last.start > 0
                && is_digit(last.start - 1)
                && found.text != "."
                && matches!(read, [.., Token { kind: Kind::Number, text, .. }, _] if !text.contains(['.', 'e', 'E'])) =>
        {
            (last, ".0")
        }
        ("const", _)
            if found.kind == Kind::Word && text[place.end..].trim_start().starts_with(':') =>
        {
            (last, "const node")
        }
        _ => return None,
    };
    Some((Span::new(file, range), new))
}

fn unclosed<'a>(read: &[Token<'a>]) -> Option<Token<'a>> {
    let mut open = Vec::new();
    for token in read {
        match token.text {
            "(" | "[" | "{" | "#[" => open.push(*token),
            ")" | "]" | "}" => drop(open.pop()),
            _ => {}
        }
    }
    open.pop()
}

fn hint(read: &[Token], found: Token, expected: &[&str]) -> Option<&'static str> {
    let previous = read.last().map_or("", |token| token.text);
    let wants = |what| expected.contains(&what);
    Some(match (previous, found.text) {
        ("let", _) if found.kind == Kind::Word && !found.is_reserved() => {
            "`let` stands at the start of braces, as in `{ let a = 2.0; a * a }`"
        }
        (_, "=") if wants("`=>`") && matches!(read, [.., Token { text: "let", .. }, _]) => {
            "an arm with a `let` needs braces of its own"
        }
        (";", "}") if wants(EXPRESSION) && read.iter().any(|token| token.text == "let") => {
            "a block ends in its value, without a `;`"
        }
        (_, "if") if wants(EXPRESSION) => "put parentheses around an `if` used as an operand",
        _ if wants("`else`") => "every `if` needs an `else` branch",
        (_, "->") => "`->` does not chain: keep one conversion, or parenthesise the first",
        ("*", "*") => "write a power with `^`",
        ("/", "*") | (_, "/") if wants(DECLARATION) || previous == "/" => {
            "comments start with `//`"
        }
        (_, "#") if wants(DECLARATION) => "comments start with `//`",
        (_, ";") if wants(DECLARATION) => "`type` and `dag` bodies take no `;`",
        (_, "&" | "|" | "and" | "or") => "the logical operators are `&&`, `||` and `!`",
        (_, "=") if wants("`:`") => {
            "a type or value follows `:` here, as in `node x: Length = 2.0 m;`"
        }
        (_, "=") if wants(OPERATOR) => "compare with `==`",
        (_, "'") => "strings take double quotes",
        (_, ".") if wants(EXPRESSION) => "a number needs a digit before its point, as in `0.5`",
        (".", _) if matches!(read, [.., Token { kind: Kind::Number, .. }, _]) => {
            "a number needs a digit after its point, as in `1.0`"
        }
        ("const", _) => "a constant is declared with `const node`",
        ("{", "}") if read[0].text == "index" => "an index needs at least one label",
        (_, "[") if wants(EXPRESSION) => "write indexed values with `table[…] { … }` or `for`",
        _ if found.is_reserved() && wants(NAME) => "this word is reserved: choose another name",
        _ if found.kind == Kind::Word && wants(DECLARATION) => {
            "a declaration starts with a keyword such as `param`, `node`, `const node` or `assert`"
        }
        _ if found.kind == Kind::Stray && found.text.starts_with(char::is_whitespace) => {
            "this only looks like a space, as in pasted text: type a plain one in its place"
        }
        _ if found.kind == Kind::Stray
            && !found.text.is_ascii()
            && !found.text.starts_with('"') =>
        {
            "names and operators are ASCII; other characters may stand in comments and strings"
        }
        _ => return None,
    })
}

/// What could have followed, without the rarer continuations of what came before.
fn expected(rules: &[Rule]) -> Vec<&'static str> {
    let mut words: Vec<_> = rules.iter().filter_map(|&rule| describe(rule)).collect();
    words.sort_unstable();
    words.dedup();
    if words.contains(&OPERATOR) {
        words.retain(|&word| word != EXPRESSION && word != "a dimension or unit");
    }
    if words.contains(&EXPRESSION) {
        words.retain(|&word| word != NAME && word != "a number");
    }
    if words.contains(&DECLARATION) {
        words.retain(|&word| word == DECLARATION || word == "`}`");
    }
    words
}

fn describe(rule: Rule) -> Option<&'static str> {
    use Rule::*;
    Some(match rule {
        decl | values | dag_decl => DECLARATION,
        slot => "`param`, `node` or `const node`",
        expr | prefix | head | named | head_named | row | section => EXPRESSION,
        ident | path | module_path | field | field_decl | constructor | binding | item
        | for_binding | field_pattern | generic_param => NAME,
        infix => OPERATOR,
        type_expr => "a type",
        monomial | factor => "a dimension or unit",
        nat => "an index or a size",
        number => "a number",
        integer | signed => "an integer",
        arm | pattern => "a pattern",
        map_entry => "a label",
        lambda => "`|a, b| …`",
        range_def => "`linspace(…)`, `range(…)`",
        rows_def => "`rows(…)`",
        generic_kind => "`Dim`, `Index`, `Nat` or `Type`",
        kw_as => "`as`",
        kw_bind => "`bind`",
        kw_dim => "`dim`",
        kw_else => "`else`",
        kw_if => "`if`",
        kw_node => "`node`",
        kw_points => "`points:`",
        kw_step => "`step:`",
        kw_unit => "`unit`",
        plus_minus => "`+/-`",
        semicolon | want_semi => "`;`",
        want_arrow => "`=>`",
        want_colon => "`:`",
        want_comma => "`,`",
        want_equals => "`=`",
        want_lbrace | labels | type_body => "`{`",
        want_lbracket => "`[`",
        want_lparen => "`(`",
        want_pipe => "`|`",
        want_rangle => "`>`",
        want_rbrace => "`}`",
        want_rbracket => "`]`",
        want_rparen => "`)`",
        _ => return None,
    })
}
