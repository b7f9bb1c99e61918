//! Boxes of inputs, and how they are split.
//!
//! Words are numbered in their order, with the negative zero just below the positive one. So the two
//! halves of a box share no point and miss none, and splitting ends at single points.

use gcl_mir::interval::Interval;

/// The words that one input may have.
#[derive(Clone, Copy)]
pub struct Span {
    is_float: bool,
    low: i64,
    high: i64,
    /// The number of splits that led here.
    splits: u8,
    /// Whether it is the upper half of the last split.
    is_upper: bool,
}

/// Turns the bits of a float into its number in the order, and back.
fn ordered(bits: i64) -> i64 {
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

fn rank(x: f64) -> i64 {
    ordered(x.to_bits() as i64)
}

fn float(rank: i64) -> f64 {
    f64::from_bits(ordered(rank) as u64)
}

impl Span {
    pub fn new(range: Interval) -> Span {
        let (is_float, low, high) = match range {
            Interval::Int(n) => (false, n.low, n.high),
            Interval::Float(x) if rank(x.low) == rank(x.high) => (true, rank(x.low), rank(x.low)),
            Interval::Float(x) => {
                let low = if x.low == 0.0 { -0.0 } else { x.low };
                (true, rank(low), rank(x.high + 0.0))
            }
        };
        Span { is_float, low, high, splits: 0, is_upper: false }
    }

    pub fn interval(self) -> Interval {
        if self.is_float {
            Interval::floats(float(self.low), float(self.high))
        } else {
            Interval::ints(self.low, self.high)
        }
    }

    pub fn is_point(self) -> bool {
        self.low == self.high
    }

    fn word(self, rank: i64) -> u64 {
        (if self.is_float { ordered(rank) } else { rank }) as u64
    }

    /// The least word, but a plain zero for a negative one where the span has both.
    pub fn lowest(self) -> u64 {
        self.word(if self.is_float && self.low == -1 { self.high.min(0) } else { self.low })
    }

    pub fn highest(self) -> u64 {
        self.word(self.high)
    }

    /// The end towards which the last split went, or the middle if there was none.
    pub fn onwards(self) -> u64 {
        match (self.splits, self.is_upper) {
            (0, _) => self.at(0.5),
            (_, false) => self.lowest(),
            (_, true) => self.highest(),
        }
    }

    /// The word that lies a share of the way from the lowest to the highest.
    pub fn at(self, share: f64) -> u64 {
        let rank = if self.is_float {
            rank(float(self.low) * (1.0 - share) + float(self.high) * share)
        } else {
            self.low.saturating_add_unsigned((self.high.abs_diff(self.low) as f64 * share) as u64)
        };
        self.word(rank.clamp(self.low, self.high))
    }

    /// A member with few digits. Models single those out, and people can read them.
    pub fn simplest(self) -> u64 {
        let members = self.low..=self.high;
        if members.contains(&0) {
            return 0;
        }
        if !self.is_float || self.is_point() {
            return self.at(0.5);
        }
        let middle = f64::from_bits(self.at(0.5));
        let rounded = |digits| format!("{middle:.digits$e}").parse().ok().map(rank);
        let found = (0..17usize).filter_map(rounded).find(|rank| members.contains(rank));
        found.map_or(middle.to_bits(), |rank| self.word(rank))
    }

    /// Halves the width at first. Where many magnitudes remain, it then halves the number of words.
    fn halves(self) -> [Span; 2] {
        let by_count = self.low + (self.high.abs_diff(self.low) / 2) as i64;
        let (low, high) = (float(self.low), float(self.high));
        let counts = self.splits >= 6 || low.abs().max(high.abs()) > 1e100;
        let last = if self.low < 0 && self.high > 0 && (counts || !self.is_float) {
            -1
        } else if !self.is_float || counts {
            by_count
        } else {
            rank(low.midpoint(high)).clamp(self.low, self.high - 1)
        };
        let splits = self.splits.saturating_add(1);
        [
            Span { high: last, splits, is_upper: false, ..self },
            Span { low: last + 1, splits, is_upper: true, ..self },
        ]
    }
}

/// The input that most deserves splitting, given the blame of each. Past splits count against one,
/// so that none is passed over for ever.
pub fn choose(spans: &[Span], blame: &[f64]) -> Option<usize> {
    // The system's logarithm differs between systems, and the proof would with it.
    let log2 = |x| gcl_runtime::math::Unary::Log2.eval(x);
    let merit = |at: usize| log2(blame[at]) - 0.5 * f64::from(spans[at].splits);
    let open = (0..spans.len()).filter(|&at| blame[at] > 0.0 && !spans[at].is_point());
    open.max_by(|&a, &b| merit(a).total_cmp(&merit(b)))
}

/// A box in [`Regions`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Region {
    pub depth: u32,
    number: u32,
}

impl Region {
    pub const WHOLE: Region = Region { depth: 0, number: 0 };
}

/// Boxes, each stored as its one difference from the box that it halves.
pub struct Regions {
    whole: Vec<Span>,
    halves: Vec<(Region, usize, Span)>,
}

impl Regions {
    pub fn new(inputs: &[Interval]) -> Regions {
        Regions { whole: inputs.iter().copied().map(Span::new).collect(), halves: Vec::new() }
    }

    pub fn spans(&self, mut region: Region) -> Vec<Span> {
        let mut spans = self.whole.clone();
        while region.depth > 0 {
            let (parent, input, span) = self.halves[region.number as usize];
            if span.splits > spans[input].splits {
                spans[input] = span;
            }
            region = parent;
        }
        spans
    }

    /// Splits a box along an input, whose span there is not a point.
    pub fn split(&mut self, region: Region, input: usize, span: Span) -> [(Region, Span); 2] {
        span.halves().map(|half| {
            self.halves.push((region, input, half));
            (Region { depth: region.depth + 1, number: self.halves.len() as u32 - 1 }, half)
        })
    }
}
