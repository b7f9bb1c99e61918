//! From the names of inputs to leaves, and to their slots among the program's input words.

use std::collections::BTreeSet;

use gcl_check::graph::DeclId;
use gcl_lower::Words;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::leaf::LeafList;
use crate::sample::{prefixes, spelled};
use crate::{Error, Leaf, LeafKind, Model};

#[derive(Default)]
pub(super) struct Inputs {
    pub leaves: Vec<Leaf>,
    /// One for each leaf.
    pub slots: Vec<Slots>,
    pub gaps: Vec<Gap>,
}

#[derive(Clone, Copy)]
pub(super) struct Slots {
    pub word: usize,
    pub nanos: Option<usize>,
}

/// A field that has no default and is no input, of a constructor that an input can choose.
pub(super) struct Gap {
    pub name: String,
    /// A row needs the field if each of these slots has this tag.
    pub tags: Vec<(usize, u64)>,
}

impl Inputs {
    /// The inputs that `names` select, and their params in the order of their slots.
    pub fn new(model: &Model, names: &[&str]) -> Result<(Inputs, Vec<gcl_lower::Input>), Error> {
        let graph = model.graph();
        let known: FxHashMap<_, _> = (model.free_params().map(|id| (&*graph[id].name, id)))
            .chain(model.free_params().map(|id| (&*graph[id].qualified, id)))
            .collect();
        let mut asked = Vec::new();
        for name in names {
            let (param, part) = prefixes(name)
                .find_map(|prefix| Some((*known.get(prefix)?, &name[prefix.len()..])))
                .ok_or_else(|| unknown(model, name))?;
            asked.push((param, format!("{}{part}", graph[param].qualified)));
        }
        let params = Vec::from_iter(asked.iter().map(|it| it.0).collect::<BTreeSet<_>>());
        let position = |param| params.partition_point(|&other| other < param);
        let mut lists = model.param_leaves(&params)?;

        let (mut inputs, mut words) = (Inputs::default(), vec![BTreeSet::new(); params.len()]);
        for (param, name) in asked {
            let (list, words) = (&mut lists[position(param)], &mut words[position(param)]);
            let mut leaves = list.find(&name).map(|range| &list.leaves[range])?;
            if leaves.first().is_some_and(|first| first.name == spelled(&name)) {
                leaves = &leaves[..1];
            }
            for leaf in leaves {
                if !words.insert(leaf.place.word) {
                    return Err(Error::Option(format!("`{}` is an input twice", leaf.name)));
                }
                words.extend(leaf.place.nanos);
                inputs.leaves.push(leaf.clone());
            }
        }

        // Params follow one another, each with its words in ascending order.
        let all =
            params.iter().zip(&words).flat_map(|(&id, words)| words.iter().map(move |&w| (id, w)));
        let slots: FxHashMap<_, _> = all.zip(0..).collect();
        let slots_of = |leaf: &Leaf| {
            let slot = |word| slots[&(leaf.place.decl, word)];
            Slots { word: slot(leaf.place.word), nanos: leaf.place.nanos.map(slot) }
        };
        inputs.slots = inputs.leaves.iter().map(slots_of).collect();

        let independent: FxHashSet<_> = model.independent_params().collect();
        for ((&param, list), words) in params.iter().zip(&lists).zip(&words) {
            let lacking = list.leaves.iter().find(|leaf| !words.contains(&leaf.place.word));
            if let (None, Some(leaf)) = (graph[param].body, lacking) {
                return Err(Error::Option(format!(
                    "`{}` has no default, so `{}` must be an input too",
                    leaf.declaration, leaf.name
                )));
            }
            inputs.check_fields(param, list, &slots, independent.contains(&param))?;
        }
        model.require_inputs(params.iter().copied())?;
        let request = params.iter().zip(&lists).zip(words).map(|((&param, list), words)| {
            let is_whole = words.len() == list.words as usize;
            gcl_lower::Input {
                param,
                words: if is_whole { Words::All } else { Words::Only(words) },
            }
        });
        Ok((inputs, request.collect()))
    }

    /// Refuses an input that could never count, and notes the gaps. Only an independent param is
    /// sure to have the constructors of its default.
    fn check_fields(
        &mut self,
        param: DeclId,
        list: &LeafList,
        slots: &FxHashMap<(DeclId, u32), usize>,
        is_independent: bool,
    ) -> Result<(), Error> {
        let slot = |word: u32| slots.get(&(param, word)).copied();
        let fixed_tags: FxHashMap<_, _> = (list.leaves.iter())
            .filter(|leaf| matches!(leaf.kind, LeafKind::Label(_)))
            .filter(|leaf| is_independent && slot(leaf.place.word).is_none())
            .filter_map(|leaf| Some((leaf.place.word, (leaf, leaf.default?.words().0))))
            .collect();
        for leaf in &list.leaves {
            let tags = leaf.place.tags.iter();
            let other =
                tags.clone().find_map(|(word, tag)| fixed_tags.get(word).filter(|it| it.1 != *tag));
            match (slot(leaf.place.word), other) {
                (Some(_), Some((union, _))) => {
                    return Err(Error::Option(format!(
                        "`{}` is a field of a constructor that `{union}` does not have; make `{union}` an input too",
                        leaf.name,
                        union = union.name
                    )));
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

fn unknown(model: &Model, name: &str) -> Error {
    const SHOWN: usize = 20;
    let mut params: Vec<_> = model.free_params().collect();
    params.sort_unstable();
    let mut known: Vec<_> =
        params.iter().take(SHOWN + 1).map(|&id| &*model.graph()[id].qualified).collect();
    if let Some(last) = known.get_mut(SHOWN) {
        *last = "…";
    }
    let known = if known.is_empty() {
        "it has none".to_owned()
    } else {
        format!("its params are {}", known.join(", "))
    };
    Error::Option(format!("the model has no param `{name}`; {known}"))
}
