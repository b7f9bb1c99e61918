//! From the names of inputs to the slots of a program. A command only chooses what varies.

use std::collections::BTreeSet;

use gcl_graph::{DeclId, Graph};
use gcl_lower::{Input, Words};
use rustc_hash::FxHashMap;

use crate::leaf::Path;
use crate::{Error, Leaf, Model};

/// Declarations by their listed and by their qualified names.
pub struct Directory<'a>(FxHashMap<&'a str, (DeclId, &'a str)>);

impl<'a> Directory<'a> {
    /// Params go by their qualified names, which win a clash.
    pub fn of_params(graph: &'a Graph, params: impl Iterator<Item = DeclId>) -> Self {
        let mut names = FxHashMap::default();
        for id in params {
            let entry = (id, &*graph[id].qualified);
            names.entry(&*graph[id].name).or_insert(entry);
            names.insert(entry.1, entry);
        }
        Directory(names)
    }

    /// Values and assertions go by their listed names, which win a clash.
    pub(crate) fn of_values(graph: &'a Graph) -> Self {
        let qualified = graph.order.iter().map(|&id| (&*graph[id].qualified, id));
        let listed = graph.outputs.iter().map(|&id| (&*graph[id].name, id));
        let values = qualified.chain(listed).filter(|&(_, id)| graph[id].kind.is_statement());
        Directory(values.map(|(name, id)| (name, (id, &*graph[id].name))).collect())
    }

    /// The declaration that `name` is a part of, and that part as its leaves spell it.
    pub fn find(&self, name: &str) -> Option<(DeclId, Path)> {
        let path = Path::parse(name);
        Path::prefixes(path.as_str()).find_map(|prefix| {
            let &(decl, head) = self.0.get(prefix)?;
            Some((decl, Path::new([head, &path.as_str()[prefix.len()..]].concat())))
        })
    }
}

/// The first few of `names`, for a message; `None` if there are none.
pub fn listing<'a>(mut names: impl Iterator<Item = &'a str>) -> Option<String> {
    let mut shown: Vec<_> = names.by_ref().take(20).collect();
    shown.extend(names.next().map(|_| "…"));
    (!shown.is_empty()).then(|| shown.join(", "))
}

impl Model {
    /// For each name, the param that it is a part of, and that part.
    pub fn find_params(&self, names: &[&str]) -> Result<Vec<(DeclId, Path)>, Error> {
        let (graph, params) = (self.graph(), self.declared_params());
        let directory = Directory::of_params(graph, self.free_params());
        let unknown = |name: &str| {
            let known = listing(params.iter().map(|&id| &*graph[id].qualified));
            let known = known.map_or("it has none".into(), |all| format!("its params are {all}"));
            Error::Option(format!("the model has no param `{name}`; {known}"))
        };
        names.iter().map(|name| directory.find(name).ok_or_else(|| unknown(name))).collect()
    }
}

/// The input words of a program. Params follow one another, each with its words in ascending order.
#[derive(Clone, Default)]
pub struct Binding {
    /// What to ask of the lowering.
    pub params: Vec<Input>,
    slots: FxHashMap<(DeclId, u32), usize>,
}

impl Binding {
    /// Makes these leaves of `param` the next inputs. Of a param with `size` words, says whether
    /// they are all of it, so that its default is never read.
    pub fn bind<'a>(
        &mut self,
        param: DeclId,
        size: u32,
        leaves: impl Iterator<Item = &'a Leaf>,
    ) -> bool {
        let words: BTreeSet<_> =
            leaves.flat_map(|leaf| leaf.place.nanos.into_iter().chain([leaf.place.word])).collect();
        let (first, is_whole) = (self.slots.len(), words.len() == size as usize);
        self.slots.extend(words.iter().map(|&word| (param, word)).zip(first..));
        let words = if is_whole { Words::All } else { Words::Only(words) };
        self.params.push(Input { param, words });
        is_whole
    }

    /// The slot of one word of a param, if that is an input.
    pub fn find(&self, param: DeclId, word: u32) -> Option<usize> {
        self.slots.get(&(param, word)).copied()
    }

    /// The slot of a leaf that has been bound; of a datetime, that of its seconds.
    pub fn slot(&self, leaf: &Leaf) -> usize {
        self.slots[&(leaf.place.decl, leaf.place.word)]
    }
}
