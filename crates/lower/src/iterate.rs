//! `iterate … until`.
//!
//! The loop carries the scalar leaves of the state, and each other leaf has an array of its own.
//! Those arrays are overwritten last in a pass, so the condition sees both states.

use gcl_graph::Iterate;
use gcl_mir::{Array, Cmp, Piece, Value};

use crate::Layout;
use crate::error::Result;
use crate::lowerer::{Lowerer, text};
use crate::memory::{Part, Parts};

/// For each leaf of the state, its array unless it is carried.
type Homes = [Option<Array>];

impl Lowerer<'_> {
    pub fn iterate(&mut self, it: &Iterate, layout: &Layout) -> Result<Parts> {
        let (init, max) = (self.value(it.init)?, self.scalar(it.max)?);
        let passes = || Piece::Int { detail: 0 };
        let valid = self.code.compare(max, Cmp::Ge, 0);
        self.code.require(valid, &[max], vec![text("iterate() max is negative: "), passes()]);

        let home = |(part, leaf): (&Part, _)| match *part {
            Part::Scalar(_) => Ok(None),
            Part::View(view) => self.copy(view, leaf).map(Some),
        };
        let homes: Vec<_> = init.iter().zip(&layout.leaves).map(home).collect::<Result<_>>()?;
        let pass = |this: &mut Self, i, before: &[Value]| {
            let before = this.state(&homes, before);
            this.locals[it.state] = before.clone();
            this.locals[it.pass] = vec![Part::Scalar(i)];
            let after = this.value(it.body)?;
            let mut next = carried(&after);
            if let Some(until) = it.until {
                this.locals[until.before] = before;
                this.locals[until.after] = after.clone();
                next.push(this.scalar(until.condition)?);
            }
            this.overwrite(&homes, &after, layout)?;
            Ok(next)
        };

        if it.until.is_none() {
            let last = self.repeat((0, max), &carried(&init), pass)?;
            return Ok(self.state(&homes, &last));
        }
        let (last, met) = self.repeat_until(max, &carried(&init), pass)?;
        let message = vec![text("iterate() did not meet its condition within max: "), passes()];
        self.code.require(met, &[max], message);
        Ok(self.state(&homes, &last))
    }

    fn state(&mut self, homes: &Homes, carried: &[Value]) -> Parts {
        let mut carried = carried.iter();
        let part = |home: &Option<Array>| match *home {
            Some(array) => self.whole(array),
            None => Part::Scalar(*carried.next().expect("each scalar leaf is carried")),
        };
        homes.iter().map(part).collect()
    }

    /// Writes the array leaves of `state` to their homes, as if all at once.
    fn overwrite(&mut self, homes: &Homes, state: &[Part], layout: &Layout) -> Result<()> {
        let mut moves = Vec::new();
        for ((home, part), leaf) in homes.iter().zip(state).zip(&layout.leaves) {
            let Some(home) = home.filter(|&home| home != part.view().array) else { continue };
            let mut source = part.view();
            if homes.contains(&Some(source.array)) {
                let saved = self.copy(source, leaf)?;
                source = self.whole(saved).view();
            }
            moves.push((home, source));
        }
        moves.into_iter().try_for_each(|(home, source)| {
            self.store_each(home, |this, i| Ok(this.load(source, i)))
        })
    }
}

fn carried(state: &[Part]) -> Vec<Value> {
    state.iter().filter_map(|part| part.as_scalar()).collect()
}
