//! `interp` and `interp2`: look-ups in a curve and in a two-way map.

use std::sync::Arc;

use gcl_graph::types::{IndexId, Type, TypeId};
use gcl_graph::{ExprId, ExprKind, Outside};
use gcl_syntax::{Code::*, ast};

use super::Want;
use super::data::Place;
use crate::checker::names::Kind;
use crate::checker::{Checker, all};
use crate::data::Part;

/// Each function's name, its number of inputs, and what it takes and gives.
pub(super) const FUNCTIONS: &[(&str, usize, &str)] = &[
    ("interp", 1, "(X, X[I], D[I]) -> D"),
    ("interp2", 2, "(X, Y, X[I], Y[J], D[I, J]) -> D or (X, Y, map(\"file\")) -> D"),
];

impl Checker<'_> {
    /// A look-up with one or two `inputs`.
    pub(super) fn interp(&mut self, inputs: usize, call: &ast::Call, want: Want) -> Option<ExprId> {
        let name = call.callee.to_string();
        let form = if inputs == 1 { "x, xs, ys" } else { "x, y, xs, ys, zs" };
        let help = format!("call it as `{name}({form})`");
        let outside = self.outside(call);
        let plain = call.args.iter().filter(|arg| arg.name.is_none());
        let plain: Vec<_> = plain.map(|arg| &arg.value).collect();
        let map = if let (2, [_, _, map]) = (inputs, &plain[..]) {
            self.plain_call_of(map, "map")
        } else {
            None
        };
        let count = 2 * inputs + 1;
        if plain.len() != count && map.is_none() {
            plain.iter().for_each(|arg| _ = self.expr(arg, Want::ANY));
            let message = format!("`{name}` takes {count} arguments, not {}", plain.len());
            return self.fail(N006, call.span, message, help);
        }

        let mut args: Vec<_> = plain[..inputs].iter().map(|x| self.expr(x, Want::ANY)).collect();
        // What is read from a file takes the dimensions of the inputs and of the result.
        let types = args.iter().map(|&x| Some(self.type_or_error(x))).chain([want.ty]);
        let is_usable =
            |&ty: &TypeId| matches!(self.graph.types[ty], Type::Scalar(_) | Type::Error);
        let types: Vec<_> = types.map(|ty| ty.filter(is_usable)).collect();
        match map {
            Some(map) => args.extend(self.whole_map(map, &types)?.map(Some)),
            None => args.extend(plain[inputs..].iter().zip(types).map(|(arg, ty)| {
                self.expr(arg, Want::like(ty.filter(|_| self.is_data_call(arg))))
            })),
        }
        let args = all(args)?;

        let (values, mut ranks) = (args[2 * inputs], vec![1; inputs]);
        ranks.push(inputs);
        let tables = args[inputs..].iter().zip(ranks);
        let tables = all(tables.map(|(&table, rank)| self.scalars(table, rank, &name, &help)))?;
        let (axes, result) = &tables[inputs];
        for (at, (knots, x)) in tables[..inputs].iter().enumerate() {
            if knots[0] != axes[at] {
                let message = |a: &str, b: &str| {
                    format!("the columns of `{name}` differ in axis: {a} and {b}")
                };
                return self.mismatch(
                    D001,
                    message,
                    self.site(args[inputs + at]),
                    self.site(values),
                );
            }
            self.require(args[at], *x, D001, &format!("`{name}` on this table"))?;
        }
        self.push(ExprKind::Interp { args, outside: outside? }, *result, call.span)
    }

    /// The one named argument.
    fn outside(&mut self, call: &ast::Call) -> Option<Outside> {
        let (help, mut outside) = ("write `outside: clamp` or `outside: extend`", Outside::Fail);
        for ast::Arg { name, value } in &call.args {
            let Some(ident @ ast::Ident { name, span }) = name else { continue };
            self.note_builtin(ident, Kind::Keyword);
            if name != "outside" {
                let message = format!("`{}` has no argument `{name}`", call.callee);
                return self.fail(N006, *span, message, help);
            } else if outside != Outside::Fail {
                return self.fail(N006, *span, "`outside` is given twice", help);
            }
            let word =
                if let ast::ExprKind::Name(path) = &value.kind { path.as_ident() } else { None };
            outside = match word.map(|word| word.name.as_str()) {
                Some("clamp") => Outside::Clamp,
                Some("extend") => Outside::Extend,
                _ => return self.fail(D001, value.span, "`outside` is `clamp` or `extend`", help),
            };
            self.note_builtin(word?, Kind::Keyword);
        }
        Some(outside)
    }

    /// The axes and the element type of `table`, if it holds scalars on `rank` axes.
    fn scalars(
        &mut self,
        table: ExprId,
        rank: usize,
        function: &str,
        help: &str,
    ) -> Option<(Vec<IndexId>, TypeId)> {
        let (axes, element) = self.graph.types.axes(self.graph[table].ty);
        if axes.len() == rank && matches!(self.graph.types[element], Type::Scalar(_)) {
            return Some((axes, element));
        }
        let needs = if rank == 1 { "scalars on one axis" } else { "scalars on two axes" };
        self.unfit(table, &format!("`{function}`"), needs, help)
    }

    /// The side, top and body of `map("file")`, whose elements have these `types` if known.
    fn whole_map(&mut self, call: &ast::Call, types: &[Option<TypeId>]) -> Option<[ExprId; 3]> {
        self.note_builtin(call.callee.first(), Kind::Keyword);
        self.note_extension(call.callee.span(), "the function");
        let help = "write `map(\"file\")`, with any of `side:`, `top:`, `unit:` and `sheet:`";
        let ([file], named) = self.texts(call, ["side", "top", "unit", "sheet"], help)?;
        let sheet = self.sheet(file, named[3], call.span);
        let mut read = |at: usize, part| {
            self.data(
                Place { sheet, part, unit: named[at], span: call.span },
                Want::like(types[at]),
            )
        };
        let parts @ [side, top, body] =
            [read(0, Part::Side)?, read(1, Part::Top)?, read(2, Part::Body)?];
        // Printed maps often count down, and a look-up needs knots that rise.
        let width = self.words(top).len();
        if self.turn_if_falling(side) {
            self.words(body).reverse();
            self.words(body).chunks_mut(width).for_each(<[u64]>::reverse);
        }
        if self.turn_if_falling(top) {
            self.words(body).chunks_mut(width).for_each(<[u64]>::reverse);
        }
        Some(parts)
    }

    fn turn_if_falling(&mut self, knots: ExprId) -> bool {
        let words = self.words(knots);
        let falls = words.is_sorted_by(|&a, &b| f64::from_bits(a) > f64::from_bits(b));
        if falls {
            words.reverse();
        }
        falls
    }

    fn words(&mut self, data: ExprId) -> &mut [u64] {
        let ExprKind::Data(words) = &mut self.graph.exprs[data].kind else {
            unreachable!("the parts of a map are data")
        };
        Arc::make_mut(words)
    }
}
