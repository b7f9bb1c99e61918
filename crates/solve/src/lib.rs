//! Optimisation, equations and least squares.
//!
//! The crate sees a [`Function`] of plain numbers, and nothing of the compiler. Effort is planned
//! from [`Search::cost`] and never from a clock, sums have one order, and the math functions are
//! `libm`'s. So a result has the same bits on any processor and any number of threads.

mod dense;
mod dice;
pub mod fit;
pub mod optimize;
mod quadratic;
pub mod seek;

/// One number that a search may move. An open side is infinite.
#[derive(Clone, Copy, Debug)]
pub struct Variable {
    pub low: f64,
    pub high: f64,
    pub start: f64,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Real,
    Whole,
    /// Whole numbers that stand for labels, and have no order.
    Choice,
}

/// A model as a function from the variables to a row of results. Each thread has its own.
pub trait Function {
    /// Fills a row for each of `points`, which follow one another. A point that fails gives NaNs.
    fn values(&mut self, points: &[f64], rows: &mut [f64]);

    /// Fills a row of derivatives for each real variable. One that is missing is NaN.
    fn slopes(&mut self, point: &[f64], rows: &mut [f64]);
}

/// Makes each thread's [`Function`].
pub trait Functions: Sync {
    fn function(&self) -> Box<dyn Function + '_>;
}

/// What every search is given.
#[derive(Clone, Copy)]
pub struct Search<'a> {
    pub variables: &'a [Variable],
    /// A rough guess at the nanoseconds of one evaluation, the same on every machine.
    pub cost: f64,
    pub seed: u64,
    pub threads: usize,
    /// Is asked between evaluations whether to stop.
    pub is_cancelled: &'a (dyn Fn() -> bool + Sync),
}

impl Variable {
    fn is_bounded(&self) -> bool {
        (self.high - self.low).is_finite()
    }

    /// A size for steps when nothing else is known.
    fn size(&self) -> f64 {
        let sizes = [self.high - self.low, self.start.abs(), self.low.abs(), self.high.abs()];
        sizes.into_iter().find(|size| size.is_normal()).unwrap_or(1.0)
    }

    fn clamp(&self, x: f64) -> f64 {
        let x = if self.kind == Kind::Real { x } else { x.round() };
        x.clamp(self.low.max(f64::MIN), self.high.min(f64::MAX)) + 0.0
    }
}
