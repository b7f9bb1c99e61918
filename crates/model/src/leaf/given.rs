//! Overrides for params whose leaves are given one by one.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::render::source;
use crate::{Error, Leaf, LeafKind, Model, Override, Scalar, stack};

impl Model {
    pub fn overrides_for(&self, values: &[(&Leaf, Scalar)]) -> Result<Vec<Override>, Error> {
        let mut given = BTreeMap::<_, FxHashMap<_, _>>::new();
        for &(leaf, value) in values {
            let is_sound = match (value, &leaf.kind) {
                (Scalar::Float(si), LeafKind::Quantity) => si.is_finite(),
                (Scalar::Label(at), LeafKind::Label(labels)) => (at as usize) < labels.len(),
                _ => leaf.kind.takes(value),
            };
            if !is_sound {
                let noun = if leaf.kind == LeafKind::Quantity {
                    "a finite number"
                } else {
                    leaf.kind.noun()
                };
                return Err(Error::Option(format!("`{}` must be {noun}", leaf.name)));
            }
            given.entry(leaf.place.decl).or_default().insert(leaf.place.word, value);
        }
        let (graph, params) = (self.graph(), Vec::from_iter(given.keys().copied()));
        // A default that reads other params would go stale if it were copied.
        let independent: FxHashSet<_> = self.independent_params().collect();
        stack::deep(|| {
            let lists = self.param_leaves(&params)?;
            let spell = |((param, given), list): ((_, FxHashMap<u32, Scalar>), super::LeafList)| {
                let mut words = vec![0; list.words as usize];
                // The tag of a union comes before its fields.
                for leaf in &list.leaves {
                    let (place, name, exists) = (&leaf.place, &leaf.name, leaf.exists_in(&words));
                    let default = leaf.default.filter(|_| independent.contains(&param));
                    match (given.get(&place.word), default) {
                        (None, _) if !exists => continue,
                        (Some(_), _) if !exists => {
                            return Err(Error::Option(format!(
                                "`{name}` is a field of a constructor that is not the chosen one"
                            )));
                        }
                        (Some(&value), _) | (None, Some(value)) => leaf.write(&mut words, value),
                        (None, None) => {
                            return Err(Error::Option(format!(
                                "`{name}` must be given too, since it has no fixed default"
                            )));
                        }
                    }
                }
                let text = source::by_position(&graph.types, graph[param].ty, &words);
                Ok(Override::new(&*graph[param].qualified, text))
            };
            given.into_iter().zip(lists).map(spell).collect()
        })
    }
}
