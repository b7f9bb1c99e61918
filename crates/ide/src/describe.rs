//! Hovers and the outline.

use std::collections::BTreeMap;
use std::ops::Range;

use gcl_check::names::Definition;
use gcl_syntax::{FileId, Span, scan};

use super::{Analysis, Kind};

/// What there is to say about a name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hover {
    /// The name.
    pub range: Range<usize>,
    /// Its declaration, dimension and bounds, and its `///` comment.
    pub markdown: String,
}

/// An entry of the outline.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Symbol {
    /// The declared name.
    pub name: String,
    /// What it is.
    pub kind: Kind,
    /// Its type, dimension or scale.
    pub detail: String,
    /// The whole declaration.
    pub range: Range<usize>,
    /// The name in it.
    pub name_range: Range<usize>,
    /// The declarations of a dag, the labels of an index, or the parts of a type.
    pub children: Vec<Symbol>,
}

impl Analysis {
    /// Describes the name at `offset`.
    pub fn hover(&self, offset: usize) -> Option<Hover> {
        let name = self.name_at(offset)?;
        let paragraphs = match self.symbol(name) {
            Some(place) => self.paragraphs(place),
            None => {
                let builtin = self.names.builtins.get(&name)?;
                vec![heading(builtin.kind, &builtin.name, &builtin.detail), "Built in.".to_owned()]
            }
        };
        Some(Hover { range: name.range(), markdown: paragraphs.join("\n\n") })
    }

    fn paragraphs(&self, place: Span) -> Vec<String> {
        let origin = self.names.original(place);
        let (definition, name) = (&self.names.definitions[&origin], self.slice(place));
        let written = definition.annotation.map(|span| one_line(self.slice(span)));
        let detail = match written {
            Some(written) => written,
            None if definition.kind == Kind::Dag => self.dag_usage(definition),
            None => definition.detail.clone(),
        };
        let mut paragraphs = vec![heading(definition.kind, name, &detail)];
        if origin != place {
            paragraphs.push(format!("Another name for `{}`.", self.slice(origin)));
        }
        if let Some((bases, unit)) = &definition.dimension {
            paragraphs.push(format!("Dimension `{bases}`, in SI `{unit}`."));
        }
        if !matches!(definition.kind, Kind::Local | Kind::Generic) {
            paragraphs.extend(self.comment(definition.extent));
        }
        paragraphs
    }

    fn dag_usage(&self, dag: &Definition) -> String {
        let list = |kind| {
            let mut members: Vec<_> =
                dag.members.iter().filter(|member| member.kind == kind).collect();
            members.sort_by_key(|member| member.definition);
            let members =
                members.iter().map(|member| format!("{}: {}", member.name, member.detail));
            members.collect::<Vec<_>>().join(", ")
        };
        format!("({}) -> {{ {} }}", list(Kind::Param), list(Kind::Node))
    }

    /// The `///` lines right above a declaration that starts its line, or among its attributes.
    fn comment(&self, extent: Span) -> Option<String> {
        let before = self.file(extent).1.get(..extent.range().start)?;
        let (above, indent) = before.rsplit_once('\n').unwrap_or(("", before));
        let above = if indent.trim().is_empty() { above } else { "" };
        let above = above.trim_start_matches('\u{feff}').rsplit('\n');
        let mut lines: Vec<_> = above.map_while(|line| line.trim().strip_prefix("///")).collect();
        lines.reverse();
        let mut depth = 0;
        for token in scan::tokens(self.slice(extent), 0) {
            match token.text {
                "#[" | "[" => depth += 1,
                "]" => depth -= 1,
                _ if depth > 0 => {}
                text if token.kind == scan::Kind::Comment => lines.extend(text.strip_prefix("///")),
                _ => break,
            }
        }
        let lines: Vec<_> =
            lines.iter().map(|line| line.strip_prefix(' ').unwrap_or(line)).collect();
        (!lines.is_empty()).then(|| lines.join("\n"))
    }

    /// The declarations of the entry file, in source order.
    pub fn outline(&self) -> Vec<Symbol> {
        let mut children = BTreeMap::<_, Vec<Symbol>>::new();
        // A parent's name stands before its children, so they are complete when it is reached.
        for (&name, definition) in self.names.definitions.iter().rev() {
            let is_listed = definition.kind != Kind::Local && name.start < name.end;
            if name.file != FileId::default() || !is_listed {
                continue;
            }
            let mut own = children.remove(&Some(name)).unwrap_or_default();
            own.reverse();
            children.entry(definition.parent).or_default().push(Symbol {
                name: self.slice(name).to_owned(),
                kind: definition.kind,
                detail: definition.detail.clone(),
                range: self.location(definition.extent).range,
                name_range: self.location(name).range,
                children: own,
            });
        }
        children.remove(&None).unwrap_or_default().into_iter().rev().collect()
    }
}

/// A block of code that reads like the start of a declaration.
fn heading(kind: Kind, name: &str, detail: &str) -> String {
    let (keyword, joint) = match kind {
        Kind::Param => ("param ", ": "),
        Kind::Node => ("node ", ": "),
        Kind::Const => ("const node ", ": "),
        Kind::Assert => ("assert ", ": "),
        Kind::Plot => return heading(Kind::Keyword, &format!("plot {name}"), ""),
        Kind::Dimension => ("dim ", " = "),
        Kind::Unit => ("unit ", ": "),
        Kind::Index => ("index ", " // "),
        Kind::Type => ("type ", ""),
        Kind::Dag => ("dag ", ""),
        Kind::Module if name.is_empty() => ("module ", ""),
        Kind::Module => ("", " = "),
        Kind::Label | Kind::Constructor | Kind::Field | Kind::Generic | Kind::Local => ("", ": "),
        Kind::Function | Kind::Keyword => ("", ""),
    };
    let tail =
        if detail.is_empty() || detail == name { String::new() } else { [joint, detail].concat() };
    format!("```graphcal\n{keyword}{name}{tail}\n```")
}

/// Source text without its comments and line breaks.
fn one_line(text: &str) -> String {
    let (mut line, mut end) = (String::new(), 0);
    for token in gcl_syntax::scan::code_tokens(text, 0) {
        line.extend([if token.start > end { " " } else { "" }, token.text]);
        end = token.range().end;
    }
    line
}
