//! References and renaming, across the files of a package.
//!
//! A rename is tried before it is offered: the edited files are checked again, and every name in
//! them must mean what it meant before.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::{Path, PathBuf};

use gcl_syntax::Span;
use gcl_syntax::scan::{self, Kind as TokenKind};

use super::{Analysis, Buffers, Location, read};

/// A place where a symbol is named.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reference {
    /// The name.
    pub location: Location,
    /// Whether it is declared here.
    pub is_definition: bool,
}

/// A replacement for some text. The edits of one rename never overlap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edit {
    /// What is replaced.
    pub location: Location,
    /// What replaces it.
    pub text: String,
}

/// A name in a file. A shorthand field is two: the field, and the value of the same name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Name<'a> {
    path: &'a Path,
    start: usize,
    end: usize,
    is_field: bool,
}

/// Each use with its definition, or with none if it is of a built-in name.
type Links<'a> = BTreeSet<(Name<'a>, Option<Name<'a>>)>;

/// Every place in the package that names the symbol at `offset` of `entry`.
pub fn references(entry: &Path, offset: usize, buffers: &Buffers) -> Vec<Reference> {
    let first = Analysis::new(entry, buffers);
    let Some(name) = first.name_at(offset) else { return Vec::new() };
    let Some(symbol) = first.symbol(name) else {
        let Some(builtin) = first.names.builtins.get(&name) else { return Vec::new() };
        let uses = first.names.builtins.iter().filter(|used| used.1 == builtin);
        let reference = |span| Reference { location: first.location(span), is_definition: false };
        return uses.map(|used| reference(*used.0)).collect();
    };
    let mut paths = first.package_files(buffers);
    paths.retain(|path| read(path, buffers).is_some_and(|text| text.contains(first.slice(name))));
    let others = analyse_others(&first, &paths, buffers);
    let all: Vec<_> = others.iter().chain([&first]).collect();
    let links: Links = all.iter().flat_map(|analysis| analysis.links()).collect();
    let found = namesakes(first.name(symbol, symbol), &links);
    let defined: BTreeSet<_> = links.iter().filter_map(|link| link.1).collect();
    let reference = |name: &Name| Reference {
        location: name.location(),
        is_definition: defined.contains(name) || *name == first.name(symbol, symbol),
    };
    found.iter().map(reference).collect()
}

/// The edits that give the symbol at `offset` of `entry` another name, or why there are none.
pub fn rename(
    entry: &Path,
    offset: usize,
    new_name: &str,
    buffers: &Buffers,
) -> Result<Vec<Edit>, String> {
    let first = Analysis::new(entry, buffers);
    let symbol = first.renamable_symbol(offset)?.1;
    let old_name = first.slice(symbol);
    check_spelling(new_name)?;
    if new_name == old_name {
        return Ok(Vec::new());
    }
    let others = analyse_others(&first, &first.package_files(buffers), buffers);
    let all: Vec<_> = others.iter().chain([&first]).collect();
    let mentions = |analysis: &Analysis| {
        scan::code_tokens(&analysis.files[0].1, 0).any(|token| token.text == old_name)
    };
    if let Some(problem) = all
        .iter()
        .filter(|analysis| mentions(analysis))
        .find_map(|analysis| analysis.problems.first())
    {
        let (file, message) = (file_name(&problem.location.path), &problem.message);
        return Err(format!("mend the error in {file} first: {message}"));
    }
    let links: Links = all.iter().flat_map(|analysis| analysis.links()).collect();
    let shorthands = all
        .iter()
        .flat_map(|analysis| analysis.names.shorthands.iter().map(|&at| analysis.name(at, at)));
    let shorthands: BTreeSet<_> = shorthands.map(|name| (name.path, name.start)).collect();
    let found = namesakes(first.name(symbol, symbol), &links);
    let mut plan = Plan { files: BTreeMap::new() };
    for name in &found {
        let spelling = |is_field| {
            if found.contains(&Name { is_field, ..*name }) { new_name } else { old_name }
        };
        let text = match shorthands.contains(&(name.path, name.start)) {
            true => format!("{}: {}", spelling(true), spelling(false)),
            false => new_name.to_owned(),
        };
        plan.add(name, text);
    }
    plan.verify(&all, buffers)
        .map_err(|cause| format!("cannot rename to `{new_name}`: {cause}"))?;
    Ok(plan.edits())
}

fn analyse_others(first: &Analysis, paths: &[PathBuf], buffers: &Buffers) -> Vec<Analysis> {
    let others = paths.iter().filter(|path| **path != first.files[0].0);
    others.map(|path| Analysis { graph: None, ..Analysis::new(path, buffers) }).collect()
}

fn check_spelling(name: &str) -> Result<(), String> {
    match scan::tokens(name, 0).next().filter(|token| token.text == name) {
        Some(token) if token.is_reserved() => Err(format!("`{name}` is a keyword")),
        Some(token) if token.kind == TokenKind::Word && name != "_" => Ok(()),
        _ => {
            Err(format!("`{name}` is no name: use letters, digits and `_`, starting with a letter"))
        }
    }
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().display().to_string()
}

/// All the names that must be spelt like `symbol`: its uses, what else those mean, and so on.
fn namesakes<'a>(symbol: Name<'a>, links: &Links<'a>) -> BTreeSet<Name<'a>> {
    let mut neighbours = BTreeMap::<_, Vec<_>>::new();
    for (name, definition) in links.iter().filter_map(|link| Some((link.0, link.1?))) {
        neighbours.entry(name).or_default().push(definition);
        neighbours.entry(definition).or_default().push(name);
    }
    let (mut found, mut stack) = (BTreeSet::new(), vec![symbol]);
    while let Some(name) = stack.pop() {
        found.insert(name);
        stack.extend(neighbours.remove(&name).unwrap_or_default());
    }
    found
}

impl Name<'_> {
    fn location(&self) -> Location {
        Location { path: self.path.to_owned(), range: self.start..self.end }
    }
}

impl Analysis {
    /// The name at `offset`, or why it cannot be renamed.
    pub fn renamable(&self, offset: usize) -> Result<Range<usize>, String> {
        Ok(self.renamable_symbol(offset)?.0.range())
    }

    fn renamable_symbol(&self, offset: usize) -> Result<(Span, Span), String> {
        let nothing = "there is no declared name here";
        let name = self.name_at(offset).ok_or(nothing)?;
        let text = self.slice(name);
        match self.symbol(name) {
            Some(file) if file.range().is_empty() => {
                Err(format!("`{text}` is the name of a file, folder or package"))
            }
            Some(symbol) => Ok((name, symbol)),
            None if self.names.builtins.contains_key(&name) => Err(format!("`{text}` is built in")),
            None => Err(nothing.to_owned()),
        }
    }

    /// The name at `place`, in its role of meaning `definition`.
    fn name(&self, place: Span, definition: Span) -> Name<'_> {
        let Range { start, end } = place.range();
        Name { path: &self.file(place).0, start, end, is_field: self.is_field(definition) }
    }

    fn links(&self) -> impl Iterator<Item = (Name<'_>, Option<Name<'_>>)> {
        let uses =
            self.names.uses.iter().map(|&(at, to)| (self.name(at, to), Some(self.name(to, to))));
        uses.chain(self.names.builtins.keys().map(|&at| (self.name(at, at), None)))
    }
}

/// The replacements in each file, in source order.
struct Plan<'a> {
    files: BTreeMap<&'a Path, Vec<Replacement>>,
}

struct Replacement {
    range: Range<usize>,
    text: String,
    /// Where the text starts and ends once all are made.
    result: Range<usize>,
}

impl<'a> Plan<'a> {
    /// Replaces `name`, which lies after all that were added before.
    fn add(&mut self, name: &Name<'a>, text: String) {
        let list = self.files.entry(name.path).or_default();
        let start = match list.last() {
            Some(last) if last.range.start == name.start => return,
            Some(last) => last.result.end + name.start - last.range.end,
            None => name.start,
        };
        list.push(Replacement {
            range: name.start..name.end,
            result: start..start + text.len(),
            text,
        });
    }

    /// Where `name` lies after the replacements.
    fn moved<'n>(&self, name: Name<'n>) -> Name<'n> {
        let list = self.files.get(name.path).filter(|_| name.start < name.end);
        let list = list.map_or(&[][..], Vec::as_slice);
        let Range { start, end } = match list
            [..list.partition_point(|edit| edit.range.start <= name.start)]
            .last()
        {
            Some(Replacement { range, text, result }) if range.start == name.start => {
                match text.split_once(": ") {
                    Some((field, _)) if name.is_field => result.start..result.start + field.len(),
                    Some((_, value)) => result.end - value.len()..result.end,
                    None => result.clone(),
                }
            }
            Some(Replacement { range, result, .. }) => {
                result.end + name.start - range.end..result.end + name.end - range.end
            }
            None => name.start..name.end,
        };
        Name { start, end, ..name }
    }

    /// Checks each file that reads an edited one again, and compares what its names mean.
    fn verify(&self, analyses: &[&Analysis], buffers: &Buffers) -> Result<(), String> {
        let mut edited = buffers.clone();
        for (&path, list) in &self.files {
            let old = analyses.iter().find_map(|analysis| analysis.text(path)).unwrap_or_default();
            let (mut text, mut from) = (String::new(), 0);
            for Replacement { range, text: new, .. } in list {
                text.extend([&old[from..range.start], new]);
                from = range.end;
            }
            edited.insert(path.to_owned(), text + &old[from..]);
        }
        let is_touched = |analysis: &&&Analysis| {
            analysis.files().iter().any(|path| self.files.contains_key(path))
        };
        for before in
            analyses.iter().filter(is_touched).filter(|analysis| analysis.problems.is_empty())
        {
            let after = Analysis::new(&before.files[0].0, &edited);
            if let Some(problem) = after.problems.first() {
                return Err(format!("{} ({})", problem.message, file_name(&problem.location.path)));
            }
            let expected =
                before.links().map(|(at, to)| (self.moved(at), to.map(|place| self.moved(place))));
            let (expected, found): (Links, Links) = (expected.collect(), after.links().collect());
            if let Some((name, _)) = expected.symmetric_difference(&found).next() {
                let above = after.text(name.path).and_then(|text| text.get(..name.start));
                let line = above.unwrap_or_default().matches('\n').count() + 1;
                let file = file_name(name.path);
                return Err(format!("a name in line {line} of {file} would mean something else"));
            }
        }
        Ok(())
    }

    fn edits(self) -> Vec<Edit> {
        let edits = self.files.into_iter().flat_map(|(path, list)| {
            list.into_iter().map(move |Replacement { range, text, .. }| Edit {
                location: Location { path: path.to_owned(), range },
                text,
            })
        });
        edits.collect()
    }
}
