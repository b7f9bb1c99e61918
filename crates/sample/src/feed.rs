//! Fills an evaluator's input columns, block by block.

use crate::Plan;
use crate::chunk::{CHUNK, copy};
use crate::crew::Task;
use crate::design::{Design, Matrix};

/// Inputs are drawn at least this many at a time, since a draw is cheaper than a call.
const MIN_DRAWS: usize = 32;

/// Where the inputs of an evaluation come from.
#[derive(Clone, Copy)]
pub enum Origin {
    Drawn(Matrix),
    /// The kept draws of matrix A, but for the factor with this number those of B.
    Mixed(usize),
}

pub struct Feed<'a> {
    plan: &'a Plan,
    design: &'a Design,
    factors: &'a [Vec<usize>],
    lanes: usize,
    /// Draws for several blocks, for an evaluator with few lanes.
    staged: Vec<u64>,
    /// Whether those are of matrix B, and the number of their first sample.
    staged_at: Option<(bool, u64)>,
    /// The chunk's draws from each matrix, with a column for each input. Empty if not kept.
    kept: [Vec<u64>; 2],
}

impl<'a> Feed<'a> {
    /// A feed that keeps the draws of the first `matrices` matrices.
    pub fn new(
        plan: &'a Plan,
        design: &'a Design,
        factors: &'a [Vec<usize>],
        lanes: usize,
        matrices: usize,
    ) -> Self {
        let staged = vec![0; if lanes < MIN_DRAWS { design.slots() * MIN_DRAWS } else { 0 }];
        let kept =
            [0, 1].map(|i| vec![0; if i < matrices { plan.inputs.len() * CHUNK } else { 0 }]);
        Self { plan, design, factors, lanes, staged, staged_at: None, kept }
    }

    /// The kept draws of an input from matrix A.
    pub fn drawn(&self, input: usize) -> &[u64] {
        &self.kept[0][input * CHUNK..][..CHUNK]
    }

    pub fn keeps(&self) -> bool {
        !self.kept[0].is_empty()
    }

    /// Fills the block at `offset` in a task's chunk.
    pub fn fill(&mut self, Task { source, first, len }: Task, offset: usize, columns: &mut [u64]) {
        let (inputs, lanes) = (&self.plan.inputs, self.lanes);
        let column = |input: usize| inputs[input].slot * lanes..(inputs[input].slot + 1) * lanes;
        let block = |input: usize| input * CHUNK + offset..input * CHUNK + offset + lanes;
        match source {
            Origin::Drawn(matrix) => {
                self.draw(matrix, first, len, offset, columns);
                let kept = &mut self.kept[usize::from(matches!(matrix, Matrix::B))];
                for input in 0..kept.len() / CHUNK {
                    copy(&columns[column(input)], &mut kept[block(input)]);
                }
            }
            Origin::Mixed(factor) => {
                for input in 0..inputs.len() {
                    copy(&self.kept[0][block(input)], &mut columns[column(input)]);
                }
                for &input in &self.factors[factor] {
                    copy(&self.kept[1][block(input)], &mut columns[column(input)]);
                }
            }
        }
    }

    fn draw(&mut self, matrix: Matrix, first: u64, len: usize, offset: usize, columns: &mut [u64]) {
        let (lanes, sample, left) = (self.lanes, first + offset as u64, len - offset);
        if lanes >= MIN_DRAWS {
            return self.design.fill_block(matrix, sample, left.min(lanes), lanes, columns);
        }
        let start = offset - offset % MIN_DRAWS;
        let wanted = (matches!(matrix, Matrix::B), first + start as u64);
        if self.staged_at.replace(wanted) != Some(wanted) {
            let count = (len - start).min(MIN_DRAWS);
            self.design.fill_block(matrix, wanted.1, count, MIN_DRAWS, &mut self.staged);
        }
        for input in &self.plan.inputs {
            let staged = &self.staged[input.slot * MIN_DRAWS + offset % MIN_DRAWS..][..lanes];
            copy(staged, &mut columns[input.slot * lanes..][..lanes]);
        }
    }
}
