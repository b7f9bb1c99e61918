//! One thread's machine for a [`Surface`].

use std::sync::Arc;

use gcl_mir::{DeclId, Failure};
use gcl_runtime::environment::StandardModes;

use super::{Reading, Surface};
use crate::engine::block::Block;

/// Columns go in and come out. Only a probe of [`Surface::slopes`] has directions and slopes.
pub struct Probe {
    surface: Arc<Surface>,
    block: Block,
    count: usize,
    directions: Directions,
    column: Vec<f64>,
}

/// Which varied input each lane is pointed along.
#[derive(Clone, Copy, PartialEq)]
enum Directions {
    Unset,
    Same(usize),
    /// This one in the first lane, and the next in each further one.
    From(usize),
}

impl Probe {
    pub(super) fn new(surface: Arc<Surface>, block: Block) -> Self {
        Probe {
            surface,
            column: vec![0.0; block.lanes()],
            block,
            count: 0,
            directions: Directions::Unset,
        }
    }

    pub fn lanes(&self) -> usize {
        self.block.lanes()
    }

    /// All input columns, one after another. Floats must be finite.
    pub fn inputs(&mut self) -> &mut [u64] {
        self.block.inputs()
    }

    pub fn input(&mut self, slot: usize) -> &mut [u64] {
        let lanes = self.lanes();
        &mut self.block.inputs()[slot * lanes..][..lanes]
    }

    /// Points every lane along the varied input with this number.
    pub fn direct(&mut self, number: usize) {
        let (surface, before) = (self.surface.clone(), self.directions);
        for (at, slot) in surface.varied.iter().enumerate() {
            if !matches!(before, Directions::Same(before) if at != before && at != number) {
                self.input(surface.inputs() + slot).fill(f64::from(at == number).to_bits());
            }
        }
        self.directions = Directions::Same(number);
    }

    pub fn run(&mut self, count: usize) {
        let _modes = StandardModes::enter();
        self.count = count;
        self.block.run(count);
    }

    /// By lane.
    pub fn failures(&self) -> &[(usize, Failure)] {
        self.block.results().1
    }

    /// The lanes in which a value failed, each as often as one did.
    pub fn failed_lanes(&self) -> impl Iterator<Item = usize> {
        let values = self.surface.program.decls.len() as u32;
        self.failures().iter().filter(move |it| it.1.decl.as_u32() < values).map(|it| it.0)
    }

    /// One result in the first lanes. It is NaN where it has no value.
    pub fn read(&self, result: usize, values: &mut [f64]) {
        self.read_from(result, (0, 0), values);
    }

    /// The derivative of one result in the first lanes. It is NaN where it is missing.
    pub fn read_slopes(&self, result: usize, slopes: &mut [f64]) {
        let program = &self.surface.program;
        self.read_from(result, (program.decls.len() as u32, program.outputs), slopes);
    }

    fn read_from(&self, result: usize, (decls, slots): (u32, usize), values: &mut [f64]) {
        let (column, (words, failures)) = (&self.surface.results[result], self.block.results());
        let values = &mut values[..self.count];
        let words_at = |slot: usize| &words[slot * self.lanes()..][..self.count];
        let pairs = values.iter_mut().zip(words_at(slots + column.slot));
        match (column.reading, decls) {
            (Reading::Float, _) => pairs.for_each(|(x, &word)| *x = f64::from_bits(word)),
            (Reading::HalfMargin, _) => {
                pairs.for_each(|(x, &word)| *x = 2.0 * f64::from_bits(word))
            }
            (Reading::Int, 0) => pairs.for_each(|(x, &word)| *x = word as i64 as f64),
            (Reading::Verdict, 0) => {
                pairs.for_each(|(x, &word)| *x = f64::INFINITY.copysign(word as f64 - 0.5))
            }
            (Reading::Int | Reading::Verdict, _) => values.fill(0.0),
        }
        for &(slot, tag) in &column.tags {
            values
                .iter_mut()
                .zip(words_at(slot))
                .filter(|pair| *pair.1 != tag)
                .for_each(|pair| *pair.0 = f64::NAN);
        }
        let decl = DeclId::from_u32(column.decl.as_u32() + decls);
        failures.iter().filter(|it| it.1.decl == decl).for_each(|it| values[it.0] = f64::NAN);
    }

    /// At the point with these input `words`, fills a row of `slopes` for each varied input, and
    /// the `values` if there is room for them. The directions run side by side, as lanes.
    /// `failed` sees each failure with the number of its direction.
    pub fn jacobian(
        &mut self,
        words: &[u64],
        (values, slopes): (&mut [f64], &mut [f64]),
        mut failed: impl FnMut(usize, &Failure),
    ) {
        let surface = self.surface.clone();
        let (Surface { varied, results, .. }, lanes) = (&*surface, self.lanes());
        let mut column = std::mem::take(&mut self.column);
        for (slot, &word) in words.iter().enumerate() {
            self.input(slot)[..varied.len().next_multiple_of(8).min(lanes)].fill(word);
        }
        for first in (0..varied.len()).step_by(lanes) {
            if self.directions != Directions::From(first) {
                for (number, slot) in varied.iter().enumerate() {
                    let direction = self.input(words.len() + slot);
                    direction.fill(0);
                    if let Some(one) =
                        number.checked_sub(first).and_then(|lane| direction.get_mut(lane))
                    {
                        *one = 1f64.to_bits();
                    }
                }
                self.directions = Directions::From(first);
            }
            self.run(lanes.min(varied.len() - first));
            self.failures().iter().for_each(|(lane, failure)| failed(first + lane, failure));
            for result in 0..results.len() {
                self.read_slopes(result, &mut column);
                let rows =
                    slopes[first * results.len() + result..].iter_mut().step_by(results.len());
                rows.zip(&column[..self.count]).for_each(|(slope, &found)| *slope = found);
            }
        }
        for (result, value) in values.iter_mut().enumerate() {
            self.read(result, &mut column);
            *value = column[0];
        }
        self.column = column;
    }
}
