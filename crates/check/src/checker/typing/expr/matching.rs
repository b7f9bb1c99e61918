//! `match` on unions and labels, and the tuple match.

use gcl_graph::types::{Constructor, Field, Type, TypeId, Union, UnionId};
use gcl_graph::{Arm, BinaryOp, Bounds, CompareOp, ExprId, ExprKind};
use gcl_syntax::ast::{self, Binder};
use gcl_syntax::{Code::*, Span};

use super::Want;
use crate::checker::{Checker, all};
use crate::errors::list;

impl Checker<'_> {
    pub(super) fn matching(
        &mut self,
        matching: &ast::Match,
        mut want: Want,
        span: Span,
    ) -> Option<ExprId> {
        let scrutinee = self.expr(&matching.scrutinee, Want::ANY)?;
        let ty = self.type_of(scrutinee);
        let is_label = matches!(ty, Type::Key(index) if self.has_labels(index));
        if self.is_complex(scrutinee) || !(is_label || matches!(ty, Type::Union(_))) {
            let message =
                format!("cannot match on {}", self.graph.types.name(self.graph[scrutinee].ty));
            let help = "`match` takes a union or a label; use `if`";
            return self.fail(E001, matching.scrutinee.span, message, help);
        }
        let mut arms = self.siblings(
            &matching.arms,
            |arm| &arm.body,
            |this, arm| {
                let checked = this.arm(ty, arm, want);
                want = want.or(Some(this.type_or_error(checked.as_ref().map(|(_, arm)| arm.body))));
                checked
            },
        )?;
        self.join_keys(arms.iter_mut().map(|(_, arm)| &mut arm.body));
        let result =
            self.common_type(arms.iter().map(|(_, arm)| arm.body), D001, "the arms of `match`");
        let arms = self.cover(ty, arms, &matching.arms, span)?;
        self.push(ExprKind::Match { scrutinee, arms }, result?, span)
    }

    /// Puts the arms in declared order, making sure that each case has exactly one.
    fn cover(
        &mut self,
        ty: Type,
        arms: Vec<(u32, Arm)>,
        written: &[ast::Arm],
        span: Span,
    ) -> Option<Vec<Arm>> {
        let types = &self.graph.types;
        let (cases, is_open) = match ty {
            Type::Key(index) => {
                (types[index].size as usize, self.env.indexes.unbound.contains(&index))
            }
            Type::Union(union) => (types[union].constructors.len(), false),
            _ => return None,
        };
        let mut slots = vec![None; cases];
        for ((tag, arm), written) in arms.into_iter().zip(written) {
            if slots[tag as usize].replace(arm).is_some() && !is_open {
                let message = format!("`{}` is matched twice", written.pattern.path);
                return self.fail(E001, written.pattern.span, message, "remove one of its arms");
            }
        }
        if slots.iter().any(Option::is_none) {
            let missing = (0..cases).filter(|&case| slots[case].is_none()).map(|case| match ty {
                Type::Key(index) => types[index].position_name(case as u32),
                Type::Union(union) => types[union].constructors[case].name.clone(),
                _ => String::new(),
            });
            let message = format!("`match` does not cover {}", list(missing));
            return self.fail(E001, span, message, "add an arm for each; there is no `_` arm");
        }
        slots.into_iter().collect()
    }

    /// An arm with the tag or position that it matches.
    fn arm(&mut self, ty: Type, arm: &ast::Arm, want: Want) -> Option<(u32, Arm)> {
        let pattern = &arm.pattern;
        let (mut fields, mut locals) = (Vec::new(), Vec::new());
        let tag = match ty {
            Type::Key(index) if pattern.fields.is_empty() => {
                self.label_of(index, &pattern.path, S003)?
            }
            Type::Union(union) => {
                let tag = self.pattern_tag(union, &pattern.path)?;
                for written in self.distinct("field", &pattern.fields, |written| &written.field) {
                    let at = self.declared_field(union, tag, &written.field, S003)?;
                    let name = match &written.binder {
                        Binder::Shorthand => {
                            self.note_shorthand(&written.field);
                            &written.field
                        }
                        Binder::Named(name) => name,
                        Binder::Ignored(_) => continue,
                    };
                    fields.push(at);
                    locals.push((name, self.graph.types[union].field(tag, at).ty));
                }
                tag
            }
            _ => self.fail(
                P013,
                pattern.span,
                "a label has no fields to bind",
                "write the label alone",
            )?,
        };
        let (ids, body) = self.with_locals(&locals, &arm.body, want)?;
        Some((tag, Arm { bindings: fields.into_iter().zip(ids).collect(), body }))
    }

    fn pattern_tag(&mut self, union: UnionId, path: &ast::Path) -> Option<u32> {
        let template = self.env.unions.origins[&union].0;
        let tag = match self.find_constructor(&path.segments) {
            Some((found, tag)) if found == template => Some(tag),
            _ => path.as_ident().and_then(|name| self.env.unions.tag(template, &name.name)),
        };
        tag.inspect(|&tag| self.note_constructor(&path.segments, template, tag)).or_else(|| {
            let Union { name, constructors } = &self.graph.types[union];
            let names = constructors.iter().map(|constructor| constructor.name.as_str());
            let help = self.errors.hint_among(&path.last().name, names, "its constructors are");
            self.fail(S003, path.span(), format!("`{name}` has no constructor `{path}`"), help)
        })
    }

    /// Becomes a flat `If`. The scrutinees are first put in a record whose fields are bound to
    /// locals, so that each is evaluated once however many arms there are.
    pub(super) fn tuple_match(
        &mut self,
        matching: &ast::TupleMatch,
        mut want: Want,
        span: Span,
    ) -> Option<ExprId> {
        let values = all(matching.scrutinees.iter().map(|scrutinee| {
            let value = self.expr(scrutinee, Want::ANY)?;
            match self.type_of(value) {
                Type::Indexed(..) => self.wrong_type(value, "a tuple match", "single values"),
                _ => Some(value),
            }
        }))?;
        let locals: Vec<_> = values
            .iter()
            .map(|&value| self.graph.locals.push(self.graph.exprs[value].ty))
            .collect();
        let check = |this: &mut Self, arm: &ast::TupleArm| {
            let tests = arm.values.as_ref().map(|patterns| {
                all(patterns.iter().zip(&values).zip(&locals).map(|((pattern, &value), &local)| {
                    let (place, ty) = this.site(value);
                    let sides = [
                        this.push(ExprKind::Local(local), ty, place)?,
                        this.expr(pattern, Want::like(Some(ty)))?,
                    ];
                    this.compare(CompareOp::Eq, "==", sides, pattern.span)
                }))
            });
            let body = this.expr(&arm.body, want);
            want = want.or(Some(this.type_or_error(body)));
            let Some(tests) = tests else { return Some((None, body?)) };
            let tests = tests?;
            let rest = tests[1..].iter().map(|&test| (BinaryOp::And, test)).collect();
            Some((
                this.push(
                    ExprKind::Chain { first: tests[0], rest },
                    TypeId::BOOL,
                    arm.pattern_span,
                ),
                body?,
            ))
        };
        let mut checked = self.siblings(&matching.arms, |arm| &arm.body, check)?;
        self.join_keys(checked.iter_mut().map(|arm| &mut arm.1));
        let Some(&(None, otherwise)) = checked.last() else {
            let message = "this tuple match has no `_` arm";
            let help = "end it with `_ => …`";
            return self.fail(E001, span, message, help);
        };
        let ty = self.common_type(checked.iter().map(|arm| arm.1), D001, "the arms of `match`")?;
        let arms: Vec<_> =
            checked.iter().filter_map(|&(condition, body)| Some((condition?, body))).collect();
        let body = if arms.is_empty() {
            otherwise
        } else {
            self.push(ExprKind::If { arms, otherwise }, ty, span)?
        };
        let scrutinee = self.tuple(values, span)?;
        self.push(
            ExprKind::Match {
                scrutinee,
                arms: vec![Arm { bindings: (0..).zip(locals).collect(), body }],
            },
            ty,
            span,
        )
    }

    /// A record of an unnamed type that holds `values`.
    fn tuple(&mut self, values: Vec<ExprId>, span: Span) -> Option<ExprId> {
        let field = |(at, &value): (usize, &ExprId)| Field {
            name: at.to_string(),
            ty: self.graph[value].ty,
            bounds: Bounds::default(),
        };
        let constructor = Constructor {
            name: "tuple".to_owned(),
            fields: values.iter().enumerate().map(field).collect(),
        };
        let union = self
            .add_union(Union { name: "tuple".to_owned(), constructors: vec![constructor] }, span)?;
        let ty = self.graph.types.intern(Type::Union(union));
        self.push(
            ExprKind::Construct { constructor: 0, fields: (0..).zip(values).collect() },
            ty,
            span,
        )
    }
}
