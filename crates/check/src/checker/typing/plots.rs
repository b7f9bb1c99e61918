//! Plots, figures and layers.
//!
//! Each has a declaration without a body, which gives it a name and a place in its instance. Each
//! expression in it becomes an unlisted declaration. Nothing depends on those, so they are computed
//! only on request.

use gcl_graph::display::Display;
use gcl_graph::plots::{Channel, Content, Form, Plot, Property, Single};
use gcl_graph::types::{Type, TypeId};
use gcl_graph::{DeclId, DeclKind, ExprId, ExprKind};
use gcl_syntax::Code::*;
use gcl_syntax::ast::{self, Visibility};
use rustc_hash::FxHashSet;

use crate::checker::typing::expr::Want;
use crate::checker::{Checker, all};

/// What a property takes.
#[derive(Clone, Copy, PartialEq)]
enum Takes {
    Text,
    Number,
    Bool,
}

type Known = [(&'static str, Takes)];

const MARK: &Known = &[
    ("stroke_width", Takes::Number),
    ("opacity", Takes::Number),
    ("size", Takes::Number),
    ("color", Takes::Text),
    ("filled", Takes::Bool),
    ("interpolate", Takes::Text),
];
const PLOT: &Known = &[
    ("title", Takes::Text),
    ("x_label", Takes::Text),
    ("y_label", Takes::Text),
    ("width", Takes::Number),
    ("height", Takes::Number),
];
const FIGURE: &Known = &[("title", Takes::Text)];
const LAYER: &Known =
    &[("title", Takes::Text), ("width", Takes::Number), ("height", Takes::Number)];

impl Checker<'_> {
    pub fn plot(&mut self, id: DeclId, visibility: Visibility, plot: &ast::PlotDecl) -> Option<()> {
        let mark_properties = self.properties(&plot.mark_properties, MARK);
        let channels = self.distinct("channel", &plot.encodings, |field| &field.name);
        let channels = all(channels.into_iter().map(|field| self.channel(field)));
        let properties = self.properties(&plot.properties, PLOT)?;
        let form = Form::Single(Single {
            mark: plot.mark.name.clone(),
            mark_properties: mark_properties?,
            channels: channels?,
        });
        let standalone = visibility != Visibility::Private;
        self.graph.plots.insert(id, Plot { form, properties, standalone });
        Some(())
    }

    pub fn figure(&mut self, id: DeclId, figure: &ast::Composition) -> Option<()> {
        self.composition(id, figure, FIGURE, Form::Figure)
    }

    pub fn layer(&mut self, id: DeclId, layer: &ast::Composition) -> Option<()> {
        self.composition(id, layer, LAYER, Form::Layer)
    }

    /// Moves plots from the graph's outputs to their own list.
    pub fn list_plots(&mut self) {
        let graph = &mut self.graph;
        for (id, plot) in &mut graph.plots {
            if graph.types.presentation.hides_internals {
                plot.standalone = !graph.internals.contains(id);
            }
            plot.standalone &= !self.deferred.hidden_plots.contains(id);
        }
        let (mut listed, outputs): (Vec<_>, _) =
            graph.outputs.iter().partition(|&&id| graph[id].kind == DeclKind::Plot);
        let mut seen = FxHashSet::default();
        listed.retain(|id| graph.plots.contains_key(id) && seen.insert(*id));
        listed.sort_by_key(|id| match graph.plots[id].form {
            Form::Single(_) => 0,
            Form::Figure(_) => 1,
            Form::Layer(_) => 2,
        });
        (graph.listed_plots, graph.outputs) = (listed, outputs);
    }

    fn composition(
        &mut self,
        id: DeclId,
        composition: &ast::Composition,
        known: &Known,
        form: fn(Vec<DeclId>) -> Form,
    ) -> Option<()> {
        let members = all(composition.plots.iter().map(|path| self.named_plot(id, path)));
        let properties = self.properties(&composition.properties, known)?;
        self.graph.plots.insert(id, Plot { form: form(members?), properties, standalone: true });
        Some(())
    }

    fn named_plot(&mut self, user: DeclId, path: &ast::Path) -> Option<DeclId> {
        let help = match self.named_decl(path)? {
            Some(id) if self.deferred.compositions.contains(&id) => {
                "figures and layers hold plots, not one another".to_owned()
            }
            Some(id) if self.graph[id].kind == DeclKind::Plot => {
                if [None, self.graph[user].owner].contains(&self.graph[id].owner) {
                    return Some(id);
                }
                "a plot of a dag has data only in an instance: take it from an `include`".to_owned()
            }
            _ => self.hint_of_kind(&path.to_string(), DeclKind::Plot, "declare it with `plot`"),
        };
        self.fail(N002, path.span(), format!("`{path}` is not a known plot"), help)
    }

    fn properties(&mut self, fields: &[ast::Field], known: &Known) -> Option<Vec<Property>> {
        let fields = fields.iter().filter_map(|field| {
            Some((field, known.iter().find(|known| known.0 == field.name.name)?.1))
        });
        let fields = self.distinct("property", fields, |field| &field.0.name);
        all(fields.into_iter().map(|(field, takes)| self.property(field, takes)))
    }

    fn property(&mut self, field: &ast::Field, takes: Takes) -> Option<Property> {
        let (name, user) = (field.name.name.clone(), format!("`{}`", field.name.name));
        if let Some(text) = string(&field.value).filter(|_| takes == Takes::Text) {
            return Some(Property { name, source: Content::Text(text) });
        }
        let value = self.expr(&field.value, Want::ANY)?;
        let value = match takes {
            Takes::Text => {
                self.unfit(value, &user, "a string", "write the text between double quotes")
            }
            Takes::Number => self.plain_number(value, &user),
            Takes::Bool => self.require(value, TypeId::BOOL, D001, &user),
        }?;
        Some(Property { name, source: self.plotted(&field.name, value, Display::Si) })
    }

    fn channel(&mut self, field: &ast::Field) -> Option<Channel> {
        let name = field.name.name.clone();
        if let Some(text) = string(&field.value) {
            return Some(Channel { name, source: Content::Text(text), is_reference: false });
        }
        let value = self.expr(&field.value, Want::ANY)?;
        let (types, (span, ty)) = (&self.graph.types, self.site(value));
        if let Type::Union(union) = types[types.element(ty)]
            && types[union].fields().next().is_some()
        {
            let message = format!("channel `{name}` cannot show {}", types.name(ty));
            return self.fail(D001, span, message, "plot one of its fields");
        }
        let source = self.plotted(&field.name, value, self.channel_display(value));
        Some(Channel { name, source, is_reference: starts_with_reference(&field.value) })
    }

    /// Gives `value` a declaration of its own.
    fn plotted(&mut self, name: &ast::Ident, value: ExprId, display: Display) -> Content {
        let id = self.add_decl(&name.name, DeclKind::Plot, self.graph[value].ty, name.span);
        self.graph.decls[id].body = Some(value);
        self.graph.decls[id].display = display;
        Content::Value(id)
    }

    pub(crate) fn channel_display(&self, mut value: ExprId) -> Display {
        loop {
            if let Some(display) = self.written_display(value) {
                return display;
            }
            value = match self.graph[value].kind {
                ExprKind::For { body: element, .. }
                | ExprKind::Let { body: element, .. }
                | ExprKind::Scan { init: element, .. }
                | ExprKind::Unfold { init: element, .. } => element,
                ExprKind::Integrate(integrate) => integrate.init,
                ExprKind::Iterate(iterate) => iterate.init,
                _ => return Display::Si,
            };
        }
    }
}

fn string(expr: &ast::Expr) -> Option<String> {
    match &expr.unparenthesised().kind {
        ast::ExprKind::Str(text) => Some(text.clone()),
        _ => None,
    }
}

fn starts_with_reference(mut expr: &ast::Expr) -> bool {
    use ast::ExprKind::*;
    loop {
        expr = match &expr.kind {
            Ref(_) => return true,
            Paren(first) | Unary(_, first) | Chain(first, _) | Power(first, _) => first,
            Field(first, _) | Index(first, _) | Convert(first, _) => first,
            For(comprehension) => &comprehension.body,
            _ => return false,
        };
    }
}
