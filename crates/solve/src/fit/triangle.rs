//! The QR factor of a tall matrix, taken a block of rows at a time, so that memory stays flat and
//! the matrix is never squared.

use crate::dense::{Rows, add_scaled, dot, length};

/// The triangle of the slopes of some residuals, with the residuals as a last column.
#[derive(Clone, Debug)]
pub struct Triangle {
    /// Each as long as there are columns.
    pub(crate) columns: Rows,
}

impl Triangle {
    pub fn new(variables: usize) -> Triangle {
        Triangle { columns: vec![vec![0.0; variables + 1]; variables + 1] }
    }

    /// Takes in further rows, which `block` holds column after column. It overwrites them.
    pub fn add(&mut self, block: &mut [f64]) {
        gcl_runtime::Width::best().run(
            #[inline(always)]
            || self.reflect(block),
        );
    }

    #[inline(always)]
    fn reflect(&mut self, mut block: &mut [f64]) {
        let count = block.len() / self.columns.len();
        for at in 0..self.columns.len() {
            let own;
            (own, block) = block.split_at_mut(count);
            let (pivot, below) = (self.columns[at][at], length(own));
            if below == 0.0 {
                continue;
            }
            let size = libm::hypot(pivot, below).copysign(pivot);
            let head = pivot + size;
            let unit = 1.0 / head;
            own.iter_mut().for_each(|x| *x *= unit);
            self.columns[at][at] = -size;
            for (column, rest) in self.columns[at + 1..].iter_mut().zip(block.chunks_mut(count)) {
                let share = (column[at] + dot(own, rest)) * (head / size);
                column[at] -= share;
                add_scaled(rest, -share, own);
            }
        }
    }

    pub fn merge(&mut self, other: &Triangle) {
        self.add(&mut other.columns.concat());
    }

    pub(crate) fn residuals(&self) -> &[f64] {
        &self.columns[self.columns.len() - 1]
    }

    /// The root of the sum of the squared residuals.
    pub fn misfit(&self) -> f64 {
        length(self.residuals())
    }

    pub fn is_finite(&self) -> bool {
        self.columns.iter().flatten().all(|x| x.is_finite())
    }
}
