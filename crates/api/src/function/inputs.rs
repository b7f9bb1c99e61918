//! From the names of inputs to leaves, and to their slots among the program's input words.

use std::collections::BTreeSet;

use gcl_graph::DeclId;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Error, Leaf, LeafKind, refuse};
use gcl_model::Model;
use gcl_model::binding::Binding;
use gcl_model::leaf::LeafList;

#[derive(Default)]
pub(crate) struct Inputs {
    pub leaves: Vec<Leaf>,
    /// One for each leaf.
    pub slots: Vec<Slots>,
    pub gaps: Vec<Gap>,
}

#[derive(Clone, Copy)]
pub(crate) struct Slots {
    pub word: usize,
    pub nanos: Option<usize>,
}

/// A field that has no default and is no input, of a constructor that an input can choose.
pub(crate) struct Gap {
    pub name: String,
    /// A row needs the field if each of these slots has this tag.
    pub tags: Vec<(usize, u64)>,
}

impl Inputs {
    /// The leaves that `names` select.
    pub fn select(model: &Model, names: &[&str]) -> Result<Vec<Leaf>, Error> {
        gcl_model::stack::deep(|| Inputs::find(model, names)).map(|found| found.0.leaves)
    }

    /// The inputs without their slots, and each of their params with all its leaves.
    fn find(model: &Model, names: &[&str]) -> Result<(Inputs, Vec<DeclId>, Vec<LeafList>), Error> {
        let asked = model.find_params(names)?;
        let params = Vec::from_iter(BTreeSet::from_iter(asked.iter().map(|&(param, _)| param)));
        let mut lists = model.param_leaves(&params)?;
        let (mut inputs, mut chosen) = (Inputs::default(), FxHashSet::default());
        for (param, path) in asked {
            let list = &mut lists[params.partition_point(|&other| other < param)];
            let mut leaves = list.find(&path).map(|range| &list.leaves[range])?;
            if leaves.first().is_some_and(|first| first.name == path.as_str()) {
                leaves = &leaves[..1];
            }
            for leaf in leaves {
                if !chosen.insert((param, leaf.place.word)) {
                    return refuse(format!("`{}` is an input twice", leaf.name));
                }
                inputs.leaves.push(leaf.clone());
            }
        }
        Ok((inputs, params, lists))
    }

    /// The inputs that `names` select, and their params in the order of their slots.
    pub fn new(model: &Model, names: &[&str]) -> Result<(Inputs, Vec<gcl_lower::Input>), Error> {
        let (graph, (mut inputs, params, lists)) = (model.graph(), Inputs::find(model, names)?);
        let chosen = FxHashSet::from_iter(
            inputs.leaves.iter().map(|leaf| (leaf.place.decl, leaf.place.word)),
        );
        let independent: FxHashSet<_> = model.independent_params().collect();
        let mut binding = Binding::default();
        for (&param, list) in params.iter().zip(&lists) {
            let is_chosen = |leaf: &&Leaf| chosen.contains(&(param, leaf.place.word));
            let lacking = list.leaves.iter().find(|leaf| !is_chosen(leaf));
            if let (None, Some(leaf)) = (graph[param].body, lacking) {
                return refuse(format!(
                    "`{}` has no default, so `{}` must be an input too",
                    leaf.declaration, leaf.name
                ));
            }
            binding.bind(param, list.words, list.leaves.iter().filter(is_chosen));
            inputs.check_fields(param, list, &binding, independent.contains(&param))?;
        }
        model.require_inputs(params.iter().copied())?;
        let slots = |leaf: &Leaf| Slots {
            word: binding.slot(leaf),
            nanos: leaf.place.nanos.and_then(|word| binding.find(leaf.place.decl, word)),
        };
        inputs.slots = inputs.leaves.iter().map(slots).collect();
        Ok((inputs, binding.params))
    }

    /// Refuses an input that could never count, and notes the gaps. Only an independent param is
    /// sure to have the constructors of its default.
    fn check_fields(
        &mut self,
        param: DeclId,
        list: &LeafList,
        binding: &Binding,
        is_independent: bool,
    ) -> Result<(), Error> {
        let slot = |word: u32| binding.find(param, word);
        let fixed_tags: FxHashMap<_, _> = (list.leaves.iter())
            .filter(|leaf| matches!(leaf.kind, LeafKind::Label(_)))
            .filter(|leaf| is_independent && slot(leaf.place.word).is_none())
            .filter_map(|leaf| Some((leaf.place.word, (leaf, leaf.default?.words().0))))
            .collect();
        for leaf in &list.leaves {
            let tags = leaf.place.tags.iter();
            let other = tags
                .clone()
                .find_map(|(word, tag)| fixed_tags.get(word).filter(|fixed| fixed.1 != *tag));
            match (slot(leaf.place.word), other) {
                (Some(_), Some((union, _))) => {
                    return refuse(format!(
                        "`{}` is a field of a constructor that `{union}` does not have; make `{union}` an input too",
                        leaf.name,
                        union = union.name
                    ));
                }
                (None, None) if !is_independent || leaf.default.is_none() => {
                    let tags: Vec<_> =
                        tags.filter_map(|&(word, tag)| Some((slot(word)?, tag))).collect();
                    if !tags.is_empty() {
                        self.gaps.push(Gap { name: leaf.name.clone(), tags });
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }
}
