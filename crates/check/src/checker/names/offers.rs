//! What the checker has learnt of each symbol, and which names each scope offers.

use gcl_graph::dim::DimId;
use gcl_graph::display::Notation;
use gcl_graph::types::{IndexKind, Type, TypeId};
use gcl_syntax::Span;
use gcl_syntax::ast::Visibility;

use super::notes::Noted;
use super::{Kind, Names, Offer};
use crate::checker::Checker;
use crate::checker::resolve::prelude::{self, min_plus, wider};
use crate::checker::resolve::scope::{Namespace, Scope, ScopeId, Value};
use crate::checker::resolve::units::{Scale, Unit};

impl Checker<'_> {
    pub(super) fn describe(&self, noted: &Noted, names: &mut Names) {
        for (&name, &(_, ty)) in &noted.locals {
            self.describe_value(names, name, ty);
        }
        for &scope in noted.scopes.values() {
            self.describe_scope(names, &self.env.scopes[scope]);
        }
        for (&union, &(template, ref arguments)) in &self.env.unions.origins {
            let declared = &self.env.unions.templates[template].constructors;
            let checked = self.graph.types[union].fields();
            for (field, checked) in
                declared.iter().flat_map(|constructor| constructor.1).zip(checked)
            {
                if arguments.is_empty() {
                    self.describe_value(names, field.name.span, checked.ty);
                }
            }
        }
        let aliases = names
            .definitions
            .iter()
            .filter_map(|(&at, definition)| Some((at, definition.alias_of?)));
        for (alias, _) in aliases.collect::<Vec<_>>() {
            let original = names.definitions[&names.original(alias)].clone();
            names.definitions.entry(alias).and_modify(|alias| {
                (alias.kind, alias.detail) = (original.kind, original.detail);
                (alias.dimension, alias.members) = (original.dimension, original.members);
            });
        }
        for (&extent, &scope) in &noted.scopes {
            self.offer_scope(noted, names, extent, scope);
        }
        names.prelude = self.prelude_offers();
        for (&place, (kind, name)) in &noted.builtins {
            names.builtins.insert(place, self.builtin(name, *kind));
        }
    }

    fn describe_value(&self, names: &mut Names, name: Span, ty: TypeId) {
        let Some(definition) = names.definitions.get_mut(&name).filter(|_| ty != TypeId::ERROR)
        else {
            return;
        };
        let types = &self.graph.types;
        definition.detail = types.name(ty);
        match types[types.element(ty)] {
            Type::Scalar(dim) if dim != DimId::ONE => {
                definition.dimension = Some((types.dims.in_bases(dim), types.dims.si_label(dim)));
            }
            Type::Union(union) => {
                let Some(origin) = self.env.unions.origins.get(&union) else { return };
                let [(_, fields)] = self.env.unions.templates[origin.0].constructors[..] else {
                    return;
                };
                let fields = fields.iter().zip(&types[union].constructors[0].fields);
                let fields = fields.map(|(declared, field)| Offer {
                    name: field.name.clone(),
                    kind: Kind::Field,
                    definition: Some(declared.name.span),
                    detail: types.name(field.ty),
                });
                definition.members = fields.collect();
            }
            _ => {}
        }
    }

    fn describe_scope(&self, names: &mut Names, scope: &Scope) {
        for &id in &scope.instance.decls {
            self.describe_value(names, self.graph[id].span, self.graph[id].ty);
        }
        let types = &self.graph.types;
        let dims = own(&scope.dims).map(|(at, &dim)| (at, types.dims.in_bases(dim)));
        let units = own(&scope.units).map(|(at, unit)| (at, self.unit_detail(unit)));
        let indexes = own(&scope.indexes).map(|(at, &id)| {
            let detail = match &types[id].kind {
                _ if self.env.indexes.unbound.contains(&id) => "required".to_owned(),
                IndexKind::Range(range) => {
                    format!("{} points of {}", types[id].size, types.dims.name(range.dim))
                }
                IndexKind::Named(_) | IndexKind::Nat => format!("{} labels", types[id].size),
            };
            (at, detail)
        });
        for (at, detail) in dims.chain(units).chain(indexes) {
            names.definitions.entry(at).and_modify(|definition| definition.detail = detail);
        }
    }

    fn unit_detail(&self, unit: &Unit) -> String {
        let dims = &self.graph.types.dims;
        match unit.scale {
            Scale::Fixed(scale) => {
                let number = format!("{scale:?}");
                let size = format!("{} {}", number.trim_end_matches(".0"), dims.si_label(unit.dim));
                let (name, size) = (dims.name(unit.dim), size.trim_end());
                match unit.notation {
                    Notation::Linear | Notation::Parts => format!("{name} = {size}"),
                    Notation::Celsius => format!("{name}, where 0 is 273.15 K"),
                    Notation::Fahrenheit => format!("{name}, where 32 is 273.15 K"),
                    Notation::Level => format!("{name}, in decibels above {size}"),
                }
            }
            Scale::Read(_) | Scale::Product { .. } => {
                format!("{}, with a scale that is computed", dims.name(unit.dim))
            }
        }
    }

    /// Lists the names of the file or dag at `extent`, and what others can take.
    fn offer_scope(&self, noted: &Noted, names: &mut Names, extent: Span, id: ScopeId) {
        let mut offers = self.offers(noted, names, &self.env.scopes[id], Visibility::Private);
        offers.sort();
        names.scopes.insert(extent, offers);
        for entry in self.env.scopes[id].qualifiers.values() {
            let Some(qualifier) = entry.meaning else { continue };
            let members =
                self.offers(noted, names, &self.env.scopes[qualifier.scope()], qualifier.least());
            names.definitions.entry(entry.span).and_modify(|alias| alias.members = members);
        }
        let members = self.offers(noted, names, &self.env.scopes[id], Visibility::Pub);
        let mut inside = names.definitions.range_mut(Span { end: 0, ..extent }..);
        let is_body = |kind| matches!(kind, Kind::Dag | Kind::Module);
        if let Some((_, body)) = inside.find(|body| body.1.extent == extent && is_body(body.1.kind))
        {
            body.members = members;
        }
    }

    /// The names of `scope`; the private ones too if `least` is that.
    fn offers(&self, noted: &Noted, names: &Names, scope: &Scope, least: Visibility) -> Vec<Offer> {
        type Row<'n> = (&'n str, Span, Visibility, Option<Kind>);
        fn rows<'n, T>(from: &'n Namespace<T>, kind: Kind) -> impl Iterator<Item = Row<'n>> {
            from.iter().map(move |(&name, entry)| (name, entry.span, entry.visibility, Some(kind)))
        }
        let values = scope.values.iter().map(|(&name, entry)| {
            let is_constructor = matches!(entry.meaning, Some(Value::Constructor(..)));
            (name, entry.span, entry.visibility, is_constructor.then_some(Kind::Constructor))
        });
        let all = values
            .chain(rows(&scope.dims, Kind::Dimension))
            .chain(rows(&scope.units, Kind::Unit))
            .chain(rows(&scope.indexes, Kind::Index))
            .chain(rows(&scope.types, Kind::Type))
            .chain(rows(&scope.dags, Kind::Dag))
            .chain(rows(&scope.qualifiers, Kind::Module));
        let offers = all.filter_map(|(name, span, visibility, kind)| {
            let place = *names.origins(noted, span).first()?;
            let definition = &names.definitions[&place];
            let (kind, detail) = (kind.unwrap_or(definition.kind), definition.detail.clone());
            (least == Visibility::Private
                || visibility != Visibility::Private
                || kind == Kind::Param)
                .then(|| Offer { name: name.to_owned(), kind, definition: Some(place), detail })
        });
        offers.collect()
    }

    fn prelude_offers(&self) -> Vec<Offer> {
        let Some(scope) = self.env.scopes.values().next() else { return Vec::new() };
        let dims = scope.dims.keys().map(|&name| (name, Kind::Dimension));
        let units =
            scope.units.keys().copied().chain(wider::names()).map(|name| (name, Kind::Unit));
        let types = ["Int", "Bool", "Datetime", "Complex", "Key", min_plus::TYPE];
        let types = types.map(|name| (name, Kind::Type));
        let paths = [min_plus::NO_PATH, min_plus::PATH].map(|name| (name, Kind::Constructor));
        let constants = prelude::CONSTANTS.iter().map(|constant| constant.0);
        let constants = constants.chain(prelude::physical::names()).map(|name| (name, Kind::Const));
        let functions =
            crate::checker::typing::expr::function_names().map(|name| (name, Kind::Function));
        let all = dims.chain(units).chain(types).chain(paths).chain(constants).chain(functions);
        all.map(|(name, kind)| self.builtin(name, kind)).collect()
    }

    fn builtin(&self, name: &str, kind: Kind) -> Offer {
        let scope = self.env.scopes.values().next();
        let detail = match kind {
            Kind::Dimension => (scope.and_then(|scope| scope.dims.get(name)?.meaning))
                .map(|dim| self.graph.types.dims.in_bases(dim)),
            Kind::Unit => (scope.and_then(|scope| scope.units.get(name)?.meaning.clone()))
                .or_else(|| self.wider_unit(name))
                .map(|unit| self.unit_detail(&unit)),
            Kind::Const => prelude::constant(name)
                .map(|value| format!("Dimensionless = {value}"))
                .or_else(|| prelude::physical::detail(name)),
            Kind::Constructor => Some(format!("{}<T>", min_plus::TYPE)),
            Kind::Function => crate::checker::typing::expr::function_usage(name),
            _ => None,
        };
        Offer { name: name.to_owned(), kind, definition: None, detail: detail.unwrap_or_default() }
    }
}

/// The place and meaning of each entry that its scope declares.
fn own<'n, T>(namespace: &'n Namespace<T>) -> impl Iterator<Item = (Span, &'n T)> {
    let entries = namespace.values().filter(|entry| !entry.imported);
    entries.filter_map(|entry| Some((entry.span, entry.meaning.as_ref()?)))
}

impl Kind {
    /// Whether it is a declaration of the graph, which only its own scope can name.
    pub fn is_declaration(self) -> bool {
        matches!(self, Kind::Param | Kind::Node | Kind::Const | Kind::Assert | Kind::Plot)
    }
}

impl Names {
    /// The definition that `definition` is another name for, or else itself.
    pub fn original(&self, definition: Span) -> Span {
        let next = |at: &Span| self.meanings(self.definitions.get(at)?.alias_of?).next();
        let chain = std::iter::successors(Some(definition), next);
        chain.take(self.definitions.len()).last().unwrap_or(definition)
    }
}
