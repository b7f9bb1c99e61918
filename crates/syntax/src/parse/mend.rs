//! Salvages half-typed declarations for editors.
//!
//! The text that the parser left out is split into statements. One that does not parse is cut
//! short and has its brackets closed, so that its name, its type and its locals stay known.

use std::ops::Range;

use super::{MAX_SYNTAX_ERRORS, Rule, checked_survey, run, start_of, with_stack};
use crate::ast::{self, DagDecl, Decl, DeclKind, Ident, Visibility};
use crate::build::Builder;
use crate::scan::{self, Kind, Survey, Token};
use crate::{FileId, Span};

/// How many places before an error are tried as the end of a statement.
const MAX_CUTS: usize = 16;

/// Adds to `file` what can be saved of the declarations that [`parse_file`](crate::parse_file)
/// left out. They give names to an editor, and must never be evaluated.
pub fn mend_file(id: FileId, text: &str, file: &mut ast::File) {
    let Ok(survey @ Survey { too_deep: None, .. }) = checked_survey(id, text) else { return };
    let mut mender = Mender { id, text, repairs: 0 };
    let mut from = start_of(text);
    with_stack(&survey, || {
        for decl in std::mem::take(&mut file.decls) {
            file.decls.extend(mender.gap(from..decl.span.range().start));
            from = decl.span.range().end;
            file.decls.push(decl);
        }
        file.decls.extend(mender.gap(from..text.len()));
    });
}

struct Mender<'t> {
    id: FileId,
    text: &'t str,
    repairs: usize,
}

impl Mender<'_> {
    fn gap(&mut self, gap: Range<usize>) -> Vec<Decl> {
        let tokens: Vec<_> = scan::code_tokens(&self.text[..gap.end], gap.start).collect();
        let (mut rest, mut decls) = (tokens.as_slice(), Vec::new());
        while !rest.is_empty() {
            decls.extend(self.body(&mut rest, gap.end));
        }
        decls
    }

    /// The statements up to and including a closing brace. Without one they reach to `end`.
    fn body(&mut self, rest: &mut &[Token], end: usize) -> Vec<Decl> {
        let mut decls = Vec::new();
        while let Some(first) = rest.first().copied() {
            let is_pub = first.text == "pub";
            match rest[usize::from(is_pub)..] {
                _ if first.text == "}" => {
                    *rest = &rest[1..];
                    break;
                }
                [Token { text: "dag", .. }, name, Token { text: "{", .. }, ..]
                    if name.kind == Kind::Word =>
                {
                    *rest = &rest[usize::from(is_pub) + 3..];
                    let span = Span::new(self.id, name.range());
                    let name = Ident { name: name.text.to_owned(), span };
                    let kind = DeclKind::Dag(DagDecl { name, decls: self.body(rest, end) });
                    let span = first.start..rest.first().map_or(end, |next| next.start);
                    let visibility = if is_pub { Visibility::Pub } else { Visibility::Private };
                    let span = Span::new(self.id, span);
                    decls.push(Decl { attributes: Vec::new(), visibility, kind, span });
                }
                _ => {
                    let statement;
                    (statement, *rest) = rest.split_at(self.statement_length(rest));
                    decls.extend(self.statement(statement));
                }
            }
        }
        decls
    }

    fn statement_length(&self, tokens: &[Token]) -> usize {
        let has_items =
            tokens.iter().take(2).any(|token| matches!(token.text, "import" | "include"));
        let mut open = Vec::new();
        for (at, token) in tokens.iter().enumerate() {
            if let Some(previous) = at.checked_sub(1).map(|at| tokens[at]) {
                let starts_line = self.text[previous.range().end..token.start].contains('\n');
                let continues =
                    matches!(previous.text, "," | "]") || has_items && previous.text == "{";
                let is_separate = starts_line && !continues || matches!(previous.text, "}" | ";");
                if token.starts_declaration() && is_separate
                    || token.text == "}" && !open.contains(&'}')
                {
                    return at;
                }
            }
            if token.text == ";" && !open.contains(&'}') {
                return at + 1;
            }
            track(&mut open, token);
        }
        tokens.len()
    }

    fn statement(&mut self, tokens: &[Token]) -> Option<Decl> {
        let range = tokens.first()?.start..tokens.last()?.range().end;
        let place = match self.parse(&self.text[..range.end], range.start) {
            Ok(decl) => return Some(decl),
            Err(_) if self.repairs == MAX_SYNTAX_ERRORS => return None,
            Err(place) => place,
        };
        self.repairs += 1;
        let last = tokens.partition_point(|token| token.start <= place);
        let equals = tokens.iter().position(|token| token.text == "=").map(|at| at + 1);
        let mut text = self.text[..range.start].to_owned();
        (1..=last).rev().take(MAX_CUTS).chain(equals).find_map(|length| {
            let closers = closers(&tokens[..length]);
            let kept = &self.text[range.start..tokens[length - 1].range().end];
            [("", ";"), ("0", ";"), ("", ""), ("", "=0;")].into_iter().find_map(|(fill, end)| {
                // A filler must not become part of a name.
                if !fill.is_empty() && tokens[length - 1].kind != Kind::Punctuation {
                    return None;
                }
                text.truncate(range.start);
                text.extend([kept, fill, &closers, end]);
                let decl = self.parse(&text, range.start).ok()?;
                Some(Decl { span: Span::new(self.id, range.clone()), ..decl })
            })
        })
    }

    /// The declaration at `start`, or the place of its error.
    fn parse(&self, text: &str, start: usize) -> Result<Decl, usize> {
        let place =
            |error: &crate::Diagnostic| error.span().map_or(start, |span| span.range().start);
        let mut builder = Builder::new(self.id, text);
        match run(&mut builder, Rule::next_decl, start) {
            Ok(pair) if pair.as_rule() == Rule::EOI => Err(start),
            Ok(pair) => builder.decl(pair).map_err(|error| place(&error)),
            Err(error) => Err(place(&error)),
        }
    }
}

/// The text that ends what `tokens` leave open: brackets, and a `let` with the value of its block.
fn closers(tokens: &[Token]) -> String {
    let mut open = Vec::new();
    for (at, token) in tokens.iter().enumerate() {
        match token.text {
            "let" if tokens.get(at + 1).is_some_and(|next| next.kind == Kind::Word) => {
                open.push(';');
            }
            ";" => drop(open.pop_if(|closer| *closer == ';')),
            _ => track(&mut open, token),
        }
    }
    open.iter().rev().collect::<String>().replace(';', ";0")
}

/// Updates the closers of the brackets that are open.
fn track(open: &mut Vec<char>, token: &Token) {
    match token.text {
        "(" => open.push(')'),
        "[" | "#[" => open.push(']'),
        "{" => open.push('}'),
        ")" | "]" | "}" => {
            if let Some(at) = open.iter().rposition(|&closer| token.text.starts_with(closer)) {
                open.truncate(at);
            }
        }
        _ => {}
    }
}
