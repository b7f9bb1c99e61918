//! Completion. The tokens before the cursor tell what kind of name can follow; the names come from
//! the checker's scopes.

use std::ops::Range;

use gcl_check::names::Offer;
use gcl_syntax::scan::{self, Kind as TokenKind, Token};
use gcl_syntax::{FileId, Span};

use super::{Analysis, Buffers, Kind, word_at};

const DECLARATIONS: &str =
    "assert base const dag dim figure import include index layer node param plot pub type unit";
const EXPRESSIONS: &str =
    "else false for if integrate iterate let match scan table todo true unfold until";
const ATTRIBUTES: &str = "assumes expected_fail hidden lazy linear vary";
const MARKERS: &str = "dim index type unit";
const TYPES: &[Kind] = &[Kind::Dimension, Kind::Type, Kind::Index, Kind::Generic];
/// The most fields and members in a row that are followed.
const MAX_PATH: usize = 64;

/// A name that can be written at the cursor.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Completion {
    /// The text.
    pub label: String,
    /// What it names.
    pub kind: Kind,
    /// Its type, dimension or scale.
    pub detail: String,
    /// The word that it replaces.
    pub range: Range<usize>,
}

impl Analysis {
    /// All that fits at `offset`, whatever part of it has been typed. Inner names come first.
    pub fn completions(&self, offset: usize) -> Vec<Completion> {
        let text = &self.files[0].1;
        let range = word_at(text, offset);
        let mut tokens: Vec<_> = scan::tokens(&text[..range.start], 0).collect();
        if tokens.last().is_some_and(|last| {
            last.range().end == range.start
                && (last.kind == TokenKind::Comment
                    || last.kind == TokenKind::Stray && last.text.starts_with('"'))
        }) {
            return Vec::new();
        }
        tokens.retain(|token| !matches!(token.kind, TokenKind::Comment | TokenKind::Stray));
        let cursor = Cursor { analysis: self, tokens: statement(&tokens), at: range.start };
        let mut seen = rustc_hash::FxHashSet::default();
        let offers = cursor.offers().into_iter().filter(|offer| seen.insert(offer.name.clone()));
        let completion = |Offer { name, kind, detail, .. }| Completion {
            label: name,
            kind,
            detail,
            range: range.clone(),
        };
        offers.map(completion).collect()
    }
}

/// The tokens of the last statement. There are none if that has ended.
fn statement<'s, 't>(tokens: &'s [Token<'t>]) -> &'s [Token<'t>] {
    let (mut start, mut depth) = (0, 0usize);
    for (at, token) in tokens.iter().enumerate() {
        let head = || tokens[start..at].iter().take(5).map(|token| token.text);
        let has_items = || head().any(|word| matches!(word, "import" | "include"));
        match token.text {
            "{" if at >= 2 && tokens[at - 2].text == "dag" => (start, depth) = (at + 1, 0),
            "{" => depth += 1,
            "}" if depth == 0
                || depth == 1 && head().any(|word| word == "type") && !has_items() =>
            {
                (start, depth) = (at + 1, 0);
            }
            "}" => depth -= 1,
            ";" if depth == 0 => start = at + 1,
            "]" if tokens[start].text == "#[" && opener(&tokens[start..at]) == Some(0) => {
                start = at + 1
            }
            "pub" | "type" | "dim" | "unit" | "index" if has_items() => {}
            _ if token.starts_declaration() => (start, depth) = (at, 0),
            _ => {}
        }
    }
    &tokens[start..]
}

/// The position of the innermost bracket that is still open.
fn opener(tokens: &[Token]) -> Option<usize> {
    let mut closed = 0usize;
    tokens.iter().rposition(|token| match token.text {
        ")" | "]" | "}" => {
            closed += 1;
            false
        }
        "(" | "[" | "#[" | "{" => closed.checked_sub(1).map(|fewer| closed = fewer).is_none(),
        _ => false,
    })
}

fn keywords(words: &str) -> Vec<Offer> {
    words.split(' ').map(|word| plain(word, Kind::Keyword)).collect()
}

fn plain(name: &str, kind: Kind) -> Offer {
    Offer { name: name.to_owned(), kind, definition: None, detail: String::new() }
}

fn only(kinds: &[Kind], mut offers: Vec<Offer>) -> Vec<Offer> {
    offers.retain(|offer| kinds.contains(&offer.kind));
    offers
}

struct Cursor<'a> {
    analysis: &'a Analysis,
    /// Those of its statement that stand before the word at the cursor.
    tokens: &'a [Token<'a>],
    at: usize,
}

impl Cursor<'_> {
    fn offers(&self) -> Vec<Offer> {
        let tokens = self.tokens;
        let [before @ .., last] = tokens else { return keywords(DECLARATIONS) };
        let (keyword, open) = (tokens[0].text, opener(tokens));
        let (bracket, head) = open.map_or(("", &[][..]), |at| (tokens[at].text, &tokens[..at]));
        let starts_item = matches!(last.text, "(" | "{" | "[" | ",");
        let owner = head.last().map_or("", |token| token.text);
        let in_value = tokens.iter().any(|token| token.text == "=");
        match (keyword, last.text) {
            ("pub" | "const" | "base", _) => keywords(DECLARATIONS),
            ("import" | "include", _) if bracket != "(" => self.in_import(bracket, head),
            ("#[", "#[") => keywords(ATTRIBUTES),
            ("#[", _) if owner == "assumes" && starts_item => {
                self.visible(&[Kind::Assert, Kind::Module])
            }
            (_, "." | "::" | "#") => self.after_separator(before),
            (_, "@") => {
                let kinds = [Kind::Param, Kind::Node, Kind::Const, Kind::Dag, Kind::Module];
                let mut offers = self.visible(&kinds);
                offers.retain(|offer| offer.definition.is_some());
                offers
            }
            (_, "->") => self.visible(&[Kind::Unit]),
            _ if last.kind == TokenKind::Number => {
                let is_float = last.text.contains(['.', 'e', 'E']);
                if is_float { self.visible(&[Kind::Unit]) } else { Vec::new() }
            }
            // A new name is next.
            _ if before.is_empty() || matches!(last.text, "for" | "as" | "let") => Vec::new(),
            ("dim", _) => self.visible(&[Kind::Dimension]),
            ("unit" | "index", _) if !in_value => self.visible(&[Kind::Dimension]),
            ("index", "=") => keywords("linspace range rows"),
            ("index", _) => Vec::new(),
            ("type", _) if starts_item && bracket != "[" => Vec::new(),
            ("figure" | "layer", _) if bracket == "[" => self.visible(&[Kind::Plot, Kind::Module]),
            ("param" | "node" | "type", _) if !in_value || keyword == "type" => {
                let is_bound = matches!(before.last(), Some(Token { text: "min" | "max", .. }));
                match bracket {
                    "[" => self.axes(),
                    "(" if owner == "Fin" => self.visible(&[Kind::Generic]),
                    "(" if starts_item => keywords("min max"),
                    "(" if is_bound => self.in_expression(),
                    _ => self.visible(TYPES),
                }
            }
            _ if self.is_let_type() && bracket != "[" => self.visible(TYPES),
            _ if bracket == "[" && owner == "table"
                || self.is_let_type()
                || self.is_loop_axis() =>
            {
                self.axes()
            }
            _ => {
                let mut offers = Vec::new();
                if starts_item && matches!(bracket, "(" | "{") {
                    offers = only(&[Kind::Param, Kind::Field], self.members(head, 0));
                    // The first name in the parentheses of a dag can be nothing but a param.
                    if bracket == "{" || offers.iter().all(|offer| offer.kind == Kind::Field) {
                        offers.retain(|_| bracket == "(" || owner.starts_with(char::is_uppercase));
                    } else {
                        return offers;
                    }
                }
                offers.extend(self.in_expression());
                offers
            }
        }
    }

    /// Whether the cursor lies between the `:` and the `=` of a `let`.
    fn is_let_type(&self) -> bool {
        let ends = |token: &Token| matches!(token.text, "{" | ";" | "=");
        let start = self.tokens.iter().rposition(ends).map_or(0, |at| at + 1);
        matches!(self.tokens[start..], [Token { text: "let", .. }, _, Token { text: ":", .. }, ..])
    }

    fn axes(&self) -> Vec<Offer> {
        [self.visible(&[Kind::Index, Kind::Generic]), keywords("Fin")].concat()
    }

    fn in_expression(&self) -> Vec<Offer> {
        let mut kinds =
            vec![Kind::Local, Kind::Constructor, Kind::Index, Kind::Function, Kind::Const];
        if self.continues_unit() {
            kinds.push(Kind::Unit);
        }
        let mut offers = self.visible(&kinds);
        // A declared const takes `@`.
        offers.retain(|offer| offer.kind != Kind::Const || offer.definition.is_none());
        offers.extend(keywords(EXPRESSIONS));
        offers
    }

    /// Whether the cursor follows `2.0 m /` or `-> m *`.
    fn continues_unit(&self) -> bool {
        let mut rest = self.tokens;
        loop {
            rest = match rest {
                [.., start, _, Token { text: "*" | "/", .. }]
                    if start.kind == TokenKind::Number || start.text == "->" =>
                {
                    return true;
                }
                [.., Token { text: "^", .. }, _, Token { text: "*" | "/", .. }] => return true,
                [
                    before @ ..,
                    Token { kind: TokenKind::Word, .. },
                    Token { text: "*" | "/", .. },
                ] => before,
                _ => return false,
            };
        }
    }

    fn is_loop_axis(&self) -> bool {
        let mut header = self.tokens.iter().rev().take_while(|token| token.text != "{");
        self.tokens.last().is_some_and(|token| token.text == ":")
            && header.any(|token| token.text == "for")
    }

    fn in_import(&self, bracket: &str, head: &[Token]) -> Vec<Offer> {
        let last = self.tokens.last().map_or("", |token| token.text);
        if bracket == "{" {
            let members = self.members(head.split_last().map_or(head, |halves| halves.1), 0);
            let kind = match last {
                "as" => return Vec::new(),
                "type" => Kind::Type,
                "dim" => Kind::Dimension,
                "unit" => Kind::Unit,
                "index" => Kind::Index,
                _ => {
                    let is_import = self.tokens[0].text == "import";
                    let takes = |offer: &Offer| match offer.kind {
                        Kind::Param | Kind::Node => !is_import,
                        kind => !matches!(kind, Kind::Type | Kind::Module),
                    };
                    return members.into_iter().filter(takes).chain(keywords(MARKERS)).collect();
                }
            };
            return only(&[kind], members);
        }
        let (dags, names) = match self.tokens {
            [_] => (self.visible(&[Kind::Dag]), &[][..]),
            [_, path @ .., Token { text: ".", .. }] => {
                (only(&[Kind::Dag], self.members(path, 0)), path)
            }
            _ => return Vec::new(),
        };
        let Some((folder, package)) = &self.analysis.package else { return dags };
        let mut folder = folder.clone();
        folder.extend(names.iter().map(|token| token.text).filter(|&name| name != "."));
        let mut files = self.analysis.package_files(&Buffers::new());
        files.retain(|path| *path != self.analysis.files[0].0);
        let stems = files.iter().filter_map(|path| {
            let next = path.strip_prefix(&folder).ok()?.iter().next()?.to_str()?;
            Some(next.trim_end_matches(".gcl"))
        });
        let stems = stems.chain(names.is_empty().then_some(package.as_str()));
        stems.map(|stem| plain(stem, Kind::Module)).chain(dags).collect()
    }

    fn after_separator(&self, before: &[Token]) -> Vec<Offer> {
        let mut members = self.members(before, 0);
        let is_call = before.last().is_some_and(|token| token.text == ")");
        let has_constructors = members.iter().any(|offer| offer.kind == Kind::Constructor);
        let is_body =
            members.iter().any(|offer| offer.kind.is_declaration() || offer.kind == Kind::Dag);
        // Without `@`, a module's name leads to its types, indexes and units.
        let is_item = is_body && !is_call && !matches!(before, [.., Token { text: "@", .. }, _]);
        members.retain(|member| match member.kind {
            Kind::Type | Kind::Index | Kind::Dimension | Kind::Unit => is_item,
            Kind::Node | Kind::Label | Kind::Param => true,
            Kind::Field => !has_constructors,
            Kind::Constructor => !is_body,
            Kind::Const | Kind::Dag => !is_call,
            Kind::Assert | Kind::Plot => matches!(self.tokens[0].text, "#[" | "figure" | "layer"),
            _ => false,
        });
        members
    }

    /// The members of what `tokens` end with. Subscripts and arguments change nothing.
    fn members(&self, tokens: &[Token], depth: usize) -> Vec<Offer> {
        let names = &self.analysis.names;
        let [before @ .., last] = tokens else { return Vec::new() };
        if depth > MAX_PATH {
            return Vec::new();
        } else if matches!(last.text, ")" | "]") {
            return opener(before).map_or(Vec::new(), |at| self.members(&tokens[..at], depth + 1));
        }
        let resolved = self.analysis.symbol(Span::new(FileId::default(), last.range()));
        let found = resolved.or_else(|| {
            let candidates = match before {
                [outer @ .., Token { text: "." | "::", .. }] => self.members(outer, depth + 1),
                [.., Token { text: "@" | "include", .. }] => {
                    self.visible(&[Kind::Param, Kind::Node, Kind::Const, Kind::Dag, Kind::Module])
                }
                _ => self.visible(&[
                    Kind::Local,
                    Kind::Index,
                    Kind::Type,
                    Kind::Constructor,
                    Kind::Module,
                ]),
            };
            candidates.iter().find(|offer| offer.name == last.text)?.definition
        });
        let Some(place) = found.map(|place| names.original(place)) else { return Vec::new() };
        let definition = &names.definitions[&place];
        if !matches!(definition.kind, Kind::Index | Kind::Type | Kind::Constructor) {
            let mut members = definition.members.clone();
            members.sort_by_key(|member| member.definition);
            return members;
        }
        let after = names.definitions.range(place..).skip(1);
        let parts = after
            .take_while(|entry| entry.0.file == place.file && entry.0.end <= definition.extent.end);
        parts
            .filter(|entry| entry.1.parent == Some(place))
            .map(|entry| self.offer(*entry.0))
            .collect()
    }

    fn offer(&self, place: Span) -> Offer {
        let definition = &self.analysis.names.definitions[&place];
        let (name, detail) = (self.analysis.slice(place).to_owned(), definition.detail.clone());
        Offer { name, kind: definition.kind, definition: Some(place), detail }
    }

    /// The names of some kinds that are in scope, innermost first.
    fn visible(&self, kinds: &[Kind]) -> Vec<Offer> {
        let (names, file) = (&self.analysis.names, FileId::default());
        let start = self.tokens.first().map_or(self.at, |token| token.start);
        let own = names
            .definitions
            .range(Span::new(file, start..start)..=Span::new(file, self.at..self.at));
        let own = own.rev().filter(|&(&name, definition)| match definition.kind {
            Kind::Local => {
                self.is_bound(name, definition.extent) && self.is_inside(definition.extent)
            }
            kind => kind == Kind::Generic,
        });
        let mut scopes: Vec<_> = names.scopes.iter().filter(|scope| scope.0.file == file).collect();
        scopes.retain(|scope| (scope.0.start as usize..=scope.0.end as usize).contains(&self.at));
        scopes.sort_by_key(|scope| scope.0.range().len());
        // A dag sees no outer values.
        let declared = scopes.into_iter().enumerate().flat_map(|(depth, (_, offers))| {
            offers.iter().filter(move |offer| depth == 0 || !offer.kind.is_declaration())
        });
        let outer = declared.chain(&names.prelude).filter(|entry| kinds.contains(&entry.kind));
        only(kinds, own.map(|entry| self.offer(*entry.0)).chain(outer.cloned()).collect())
    }

    /// Whether the local `name` has its value yet. A `let` gives it at the `;` just before `body`.
    fn is_bound(&self, name: Span, body: Span) -> bool {
        let token_before = |span: Span| {
            self.tokens[..self.tokens.partition_point(|token| token.start < span.range().start)]
                .last()
        };
        token_before(name).is_none_or(|token| token.text != "let")
            || token_before(body)
                .is_some_and(|token| token.text == ";" && token.start > name.range().start)
    }

    /// Whether the cursor is in `body`, which may have been cut short before it.
    fn is_inside(&self, body: Span) -> bool {
        let mut depth = 0usize;
        let tokens = self.tokens.iter().filter(|token| token.start >= body.range().start);
        tokens.into_iter().all(|token| match token.text {
            "(" | "[" | "{" => {
                depth += 1;
                true
            }
            ")" | "]" | "}" => depth.checked_sub(1).map(|outer| depth = outer).is_some(),
            text => text != "," || depth > 0,
        })
    }
}
