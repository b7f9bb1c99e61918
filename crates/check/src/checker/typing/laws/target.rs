//! What a law varies: a param, or the elements and fields of it that a name such as
//! `plant.tanks[Main].level` picks. An axis that the name leaves out is taken whole.

use gcl_graph::types::{IndexId, Type, TypeId, UnionId};
use gcl_graph::{DeclId, DeclKind};
use gcl_syntax::{Code::*, Span};
use rustc_hash::FxHashMap;

use super::Step;
use crate::checker::Checker;
use crate::checker::resolve::scope::ScopeId;
use crate::errors::list;

/// The numbers that one law draws.
pub(super) struct Target {
    /// For messages.
    pub name: String,
    pub path: Vec<Step>,
    pub element: TypeId,
}

/// The params that answer to each name.
pub(super) type Params = FxHashMap<String, Vec<DeclId>>;

impl Checker<'_> {
    /// Every param that runs, by its name in output, its qualified name, its declared one and the
    /// one that a later entry file selects it by.
    pub(super) fn params_by_name(&self, scope: ScopeId) -> Params {
        let (mut bare, mut qualified) = (Params::default(), Params::default());
        for (id, decl) in &self.graph.decls {
            if decl.kind == DeclKind::Param && decl.owner.is_none() && !self.env.modules.is_idle(id)
            {
                let declared = decl.qualified.rsplit('.').next().unwrap_or_default();
                bare.entry(declared.to_owned()).or_default().push(id);
                qualified.insert(decl.qualified.clone(), vec![id]);
                qualified.entry(decl.name.clone()).or_insert(vec![id]);
            }
        }
        // A name that the entry file gives to a value of its own means nothing else.
        for decl in self.env.scopes[scope].instance.decls.iter().map(|&id| &self.graph[id]) {
            bare.remove(&decl.name);
        }
        bare.extend(qualified);
        for &name in self.env.scopes[scope].values.keys() {
            let local = self.env.scopes[scope].decl(name);
            if let Some(param) =
                local.and_then(|id| self.selected_param(id).filter(|&selected| selected != id))
            {
                bare.insert(name.to_owned(), vec![param]);
            }
        }
        bare
    }

    /// The param that `name` starts with, and the rest of the name.
    pub(super) fn named_param<'n>(
        &mut self,
        scope: ScopeId,
        params: &Params,
        name: &'n str,
        span: Span,
    ) -> Option<(DeclId, &'n str)> {
        let head = name.split('[').next().unwrap_or(name).trim_end();
        let ends = || std::iter::once(head.len()).chain(head.rmatch_indices('.').map(|dot| dot.0));
        match ends().find_map(|end| Some((params.get(&head[..end])?, end))) {
            Some((found, end)) if found.len() == 1 => Some((found[0], &name[end..])),
            Some((found, end)) => {
                let names = list(found.iter().map(|&id| &self.graph[id].qualified));
                let message = format!("several params are named `{}`", &head[..end]);
                self.fail(O002, span, message, format!("name one of {names}"))
            }
            None if ends().any(|end| self.env.scopes[scope].decl(&head[..end]).is_some()) => {
                self.fail(O001, span, format!("`{head}` is not a param"), "only params vary")
            }
            None => {
                let mut known: Vec<_> = params.keys().map(String::as_str).collect();
                known.sort_unstable();
                let help = self.errors.param_hint(head, &known);
                self.fail(O002, span, format!("unknown param `{head}`"), help)
            }
        }
    }

    /// Follows `part` into the type of `param`.
    pub(super) fn law_target(&mut self, param: DeclId, part: &str, span: Span) -> Option<Target> {
        let name = format!("{}{part}", self.graph[param].qualified);
        let mut target = Target { name, path: Vec::new(), element: self.graph[param].ty };
        if target.element == TypeId::ERROR {
            return None;
        } else if let Err(help) = self.follow(&mut target, part) {
            let message =
                format!("`{}` has no part `{}`", self.graph[param].qualified, target.name);
            return self.fail(O002, span, message, help);
        }
        let types = &self.graph.types;
        let help = match types[target.element] {
            Type::Error => return None,
            Type::Datetime(_) => "vary a `Time` param, and add it to the datetime".to_owned(),
            Type::Union(union) => match types[union].fields().next() {
                Some(field) => {
                    format!("vary a field, as in `--vary '{}.{} ~ …'`", target.name, field.name)
                }
                None if types[union].constructors.len() > 1 => return Some(target),
                None => "its type has only one value".to_owned(),
            },
            Type::Scalar(_) | Type::Int | Type::Bool | Type::Key(_) | Type::Indexed(..) => {
                return Some(target);
            }
        };
        let type_name = types.name(target.element);
        self.fail(A013, span, format!("no law draws `{}`, of type {type_name}", target.name), help)
    }

    /// Extends the path of `target` by `part`. The error is a hint.
    fn follow(&self, target: &mut Target, part: &str) -> Result<(), String> {
        let types = &self.graph.types;
        let mut rest = part.trim();
        loop {
            if let Some((keys, after)) =
                rest.strip_prefix('[').and_then(|text| text.split_once(']'))
            {
                for key in keys.split(',') {
                    let Type::Indexed(index, item) = types[target.element] else {
                        return Err(format!("{} has no axis", types.name(target.element)));
                    };
                    target.path.push(Step::Key(self.key_position(index, key.trim())?));
                    target.element = item;
                }
                rest = after;
                continue;
            }
            while let Type::Indexed(index, item) = types[target.element] {
                target.path.push(Step::Every(index));
                target.element = item;
            }
            rest = match (rest.strip_prefix('.'), types[target.element]) {
                (None, _) if rest.is_empty() => return Ok(()),
                (None, _) => return Err("write an element as `x[Key]`, a field as `x.name`".into()),
                (Some(names), Type::Union(union)) => self.follow_field(target, union, names)?,
                (Some(_), _) => {
                    return Err(format!("{} has no fields", types.name(target.element)));
                }
            };
        }
    }

    /// Follows the `field` or `Constructor.field` that `names` starts with, and gives the rest.
    fn follow_field<'n>(
        &self,
        target: &mut Target,
        union: UnionId,
        names: &'n str,
    ) -> Result<&'n str, String> {
        let split = |text: &'n str| text.split_at(text.find(['.', '[']).unwrap_or(text.len()));
        let constructors = &self.graph.types[union].constructors;
        let (owner, (name, rest)) = match split(names) {
            (owner, rest)
                if rest.starts_with('.')
                    && constructors.iter().any(|constructor| constructor.name == owner) =>
            {
                (Some(owner), split(&rest[1..]))
            }
            plain => (None, plain),
        };
        let fields = (0..)
            .zip(constructors)
            .filter(|(_, constructor)| owner.is_none_or(|o| o == constructor.name));
        let fields = fields.flat_map(|(tag, constructor)| {
            (0..).zip(&constructor.fields).map(move |f| (tag, f.0, f.1))
        });
        match fields.clone().filter(|field| field.2.name == name).collect::<Vec<_>>()[..] {
            [(constructor, field, declared)] => {
                target.path.push(Step::Field { constructor, field });
                target.element = declared.ty;
                Ok(rest)
            }
            [] => {
                let known = fields.map(|field| field.2.name.as_str());
                Err(self.errors.hint_among(name, known, "the fields are"))
            }
            [(tag, ..), ..] => Err(format!(
                "name the constructor too, as in `.{}.{name}`",
                constructors[tag as usize].name
            )),
        }
    }

    /// The position of a key as output shows it. `Index.Label` and a bare position also do.
    fn key_position(&self, index: IndexId, key: &str) -> Result<u32, String> {
        let index = &self.graph.types[index];
        let label = key.strip_prefix(&index.name).and_then(|rest| rest.strip_prefix('.'));
        let (keys, key) = (index.keys(), label.unwrap_or(key));
        match keys.iter().position(|known| known == key || known.strip_prefix('#') == Some(key)) {
            Some(position) => Ok(position as u32),
            None => {
                Err(self.errors.hint_among(key, keys.iter().map(String::as_str), "the keys are"))
            }
        }
    }
}
