//! `root`: the search for the unknowns of a system of equations.
//!
//! The members of the cycle are lowered again for each place where the search needs residuals.
//! Those trials cannot fail, so that a search can step back from one. The search has no
//! derivative: the solution gets its own from the equations.

mod bracket;
mod newton;
mod vectors;

use std::mem::replace;
use std::sync::Arc;

use gcl_graph::{ExprKind, Root, System};
use gcl_mir::{Piece, Value};

use crate::error::{MAX_UNKNOWNS, Problem, Result};
use crate::lowerer::{Lowerer, text};
use crate::memory::{Part, Parts};
use crate::{Layout, LeafKind};

/// Its fractional part.
const GOLDEN_RATIO: f64 = 0.618_033_988_749_895;

struct Equations<'s> {
    system: &'s System,
    unknowns: Vec<Unknown>,
    /// The number of all their elements.
    size: u32,
}

struct Unknown {
    name: String,
    root: Root,
    layout: Arc<Layout>,
    /// The number of elements of the unknowns before it.
    first: u32,
    /// The SI units of its residual and of itself, each with the space before it.
    units: [String; 2],
}

impl Unknown {
    /// A residual and the value at which it was found, from two details of a message.
    fn residual_at(&self, residual: usize, value: usize) -> [Piece; 4] {
        [
            Piece::Float { detail: residual },
            text(format!("{} at ", self.units[0])),
            Piece::Float { detail: value },
            text(&self.units[1]),
        ]
    }
}

impl Lowerer<'_> {
    /// One value for each unknown.
    pub fn solve(&mut self, system: &System) -> Result<Vec<Parts>> {
        let it = &self.equations(system)?;
        let [mut mins, mut maxes, mut starts] = [(); 3].map(|()| Parts::new());
        for Unknown { root, .. } in &it.unknowns {
            let guides = [(root.min, f64::MIN), (root.max, f64::MAX), (root.start, 0.0)];
            for ((guide, otherwise), parts) in
                guides.into_iter().zip([&mut mins, &mut maxes, &mut starts])
            {
                parts.push(match guide {
                    Some(guide) => self.value(guide)?[0],
                    None => Part::Scalar(self.code.float(otherwise)),
                });
            }
        }
        let [min, max, mut x] =
            [self.filled(it, 0.0)?, self.filled(it, 0.0)?, self.filled(it, 0.0)?];
        self.pack(it, &mins, min)?;
        self.pack(it, &maxes, max)?;
        let yes = self.code.program.boolean(true);
        let in_order = self.sweep(([min, max], &[x]), &[yes], |[min, max], all| {
            vec![min * 0.5 + max * 0.5, min.at_most(max) & all[0]]
        })?;
        self.code.require(in_order[0], &[], vec![text("root() has a min above its max")]);

        let was_differentiable = replace(&mut self.is_differentiable, false);
        match &it.unknowns[..] {
            [only] if only.root.start.is_none() && !only.layout.is_indexed() => {
                let root = self.root_between(it, mins[0].scalar(), maxes[0].scalar())?;
                self.pack(it, &[Part::Scalar(root)], x)?;
            }
            unknowns => {
                let midway = self.unpack(it, x);
                for (at, unknown) in unknowns.iter().enumerate() {
                    if unknown.root.start.is_none() {
                        starts[at] = midway[at];
                    }
                }
                x = self.filled(it, 0.0)?;
                self.pack(it, &starts, x)?;
                self.newton(it, x, [min, max])?;
            }
        }
        self.is_differentiable = was_differentiable;
        // Adding zero makes a zero positive, with derivatives and without.
        self.sweep(([x], &[x]), &[], |[x], _| vec![x + 0.0])?;
        if was_differentiable {
            x = self.with_slopes(it, x)?;
        }
        Ok(self.unpack(it, x).into_iter().map(|part| vec![part]).collect())
    }

    fn equations<'s>(&mut self, system: &'s System) -> Result<Equations<'s>> {
        let graph = self.graph;
        let unit = |layout: &Layout| match layout.leaves[0].kind {
            LeafKind::Scalar(dim) => {
                format!(" {}", graph.types.dims.si_label(dim)).trim_end().to_owned()
            }
            _ => unreachable!("the checker admits scalars alone"),
        };
        let mut it = Equations { system, unknowns: Vec::new(), size: 0 };
        for &id in &system.unknowns {
            let Some(&ExprKind::Root(root)) = graph[id].body.map(|body| &graph[body].kind) else {
                unreachable!("the body of an unknown is a root");
            };
            let layout = self.layouts.of(graph[id].ty)?;
            let units = [unit(&*self.layout(root.residual)?), unit(&layout)];
            let (name, first) = (graph[id].name.clone(), it.size);
            it.size += layout.elements;
            if it.size > MAX_UNKNOWNS {
                return Err(Problem::TooManyUnknowns);
            }
            it.unknowns.push(Unknown { name, root, layout, first, units });
        }
        Ok(it)
    }

    /// The residual of each unknown, at the values `x`.
    fn trial(&mut self, it: &Equations, x: &[Part]) -> Result<Parts> {
        for (&id, &value) in it.system.unknowns.iter().zip(x) {
            self.decls[id] = vec![value];
        }
        for &id in &it.system.trials {
            self.decls[id] = self.body(id)?;
        }
        it.unknowns.iter().map(|unknown| Ok(self.value(unknown.root.residual)?[0])).collect()
    }

    /// Unless some trial `has_worked`, makes one at `x` that fails with its own reason.
    fn insist(&mut self, it: &Equations, has_worked: Value, x: &[Part]) -> Result<()> {
        let is_hopeless = (!self.code.formulas().term(has_worked)).value;
        self.when_rare(is_hopeless, |this| {
            if !this.in_trial {
                this.in_trial = true;
                this.trial(it, x)?;
                this.in_trial = false;
            }
            Ok(())
        })?;
        let name = &it.unknowns[0].name;
        let message = format!("root() for `{name}` found no trial with a residual of usable size");
        self.code.require(has_worked, &[], vec![text(message)]);
        Ok(())
    }
}
