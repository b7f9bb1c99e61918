//! Guesses that steer the search. No verdict and no range relies on them.

use gcl_mir::interval::Interval;
use gcl_mir::{Cmp, Op};
use gcl_runtime::math::{Binary, Unary};

use super::{Id, Kind, NONE, Tape};

/// The least blame of a term that matters at all.
const LEAST: f64 = 1e-30;

fn ends(range: Interval) -> (f64, f64) {
    match range {
        Interval::Float(x) => (x.low, x.high),
        Interval::Int(n) => (n.low as f64, n.high as f64),
    }
}

/// The share of the numbers from `low` to `high` that are negative.
fn negative_share(low: f64, high: f64) -> f32 {
    let share = -low / (high - low);
    if share.is_nan() { 0.5 } else { share.clamp(0.0, 1.0) as f32 }
}

impl Tape {
    /// The share of the box where a Bool holds.
    pub fn chance(&self, id: Id) -> f32 {
        self.range(id).single().map_or(self.terms[id as usize].chance, |word| f32::from(word != 0))
    }

    /// The share of the box where a doubtful operation fails.
    pub fn risk(&self, op: Op, operand: Id) -> f32 {
        let (low, high) = ends(self.range(operand));
        match op {
            Op::Unary(Unary::Sqrt | Unary::Ln | Unary::Log2 | Unary::Log10) => {
                negative_share(low, high)
            }
            Op::Unary(Unary::Asin | Unary::Acos | Unary::Atanh) => {
                negative_share(low + 1.0, high + 1.0) + negative_share(1.0 - high, 1.0 - low)
            }
            _ => 0.5,
        }
    }

    /// The operands that make an operation doubtful.
    pub fn causes<'a>(&self, op: Op, operands: &'a [Id]) -> &'a [Id] {
        let divides = matches!(op, Op::Binary(Binary::Div | Binary::Rem) | Op::IDiv | Op::IRem);
        let is_zero = |id| self.range(id).contains(0) && self.word(id).is_none();
        if divides && is_zero(operands[1]) { &operands[1..] } else { operands }
    }

    pub(super) fn guess(&self, op: Op, [a, b, c, _]: [Id; 4]) -> f32 {
        let chance = |id| self.chance(id);
        let choice = |then: f32, otherwise: f32| chance(a) * then + (1.0 - chance(a)) * otherwise;
        match op {
            Op::FCmp(cmp) | Op::ICmp(cmp) => {
                let (a, b) = (ends(self.range(a)), ends(self.range(b)));
                let less = negative_share(a.0 - b.1, a.1 - b.0);
                match cmp {
                    Cmp::Lt | Cmp::Le => less,
                    Cmp::Gt | Cmp::Ge => 1.0 - less,
                    Cmp::Eq | Cmp::Ne => 0.5,
                }
            }
            Op::Not => choice(0.0, 1.0),
            Op::And => choice(chance(b), 0.0),
            Op::Or => choice(1.0, chance(b)),
            Op::Xor => choice(1.0 - chance(b), chance(b)),
            Op::Select => choice(chance(b), chance(c)),
            _ => 0.5,
        }
    }

    /// How much each input adds to the uncertainty of some terms. It is zero for one that does not.
    pub fn blame(&self, terms: &[Id], inputs: usize) -> Vec<f64> {
        let mut blame = vec![0.0; self.terms.len()];
        terms.iter().for_each(|&id| blame[id as usize] = 1.0);
        for id in (inputs..blame.len()).rev() {
            if blame[id] == 0.0 {
                continue;
            }
            let term = &self.terms[id];
            let mut shares = term.args.map(|arg| self.share(term.kind, arg));
            if let Kind::Op(op) = term.kind
                && self.causes(op, &term.args).len() < term.args.len()
            {
                shares[0] *= 1e-6;
            }
            let total: f64 = shares.iter().sum();
            for (arg, share) in term.args.into_iter().zip(shares).filter(|pair| pair.1 > 0.0) {
                blame[arg as usize] += (blame[id] * (share / total)).max(LEAST);
            }
        }
        blame.truncate(inputs);
        if self.is_coarse {
            blame.iter_mut().for_each(|blame| *blame += 0.01);
        }
        blame
    }

    /// An operand's part in the width of a result, relative to the other operands'.
    fn share(&self, kind: Kind, operand: Id) -> f64 {
        if operand == NONE || self.word(operand).is_some() {
            return 0.0;
        }
        let (low, high) = ends(self.range(operand));
        let radius = (high / 2.0 - low / 2.0).clamp(1e-300, 1e300);
        match kind {
            Kind::Op(Op::FAdd | Op::FSub | Op::IAdd | Op::ISub | Op::FCmp(_) | Op::ICmp(_)) => {
                radius
            }
            Kind::Op(Op::FMul | Op::IMul | Op::Binary(Binary::Div)) => {
                radius / low.abs().max(high.abs()).max(radius)
            }
            _ => 1.0,
        }
    }
}
