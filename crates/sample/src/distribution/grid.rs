//! Where the bins of an output lie.
//!
//! A *ruler* has a linear core around a centre and logarithmic tails: a value's mark is read off
//! the leading bits of its distance from the centre plus a spread. A [`Grid`] lays several rulers
//! over one another, so that its bins are narrow wherever one of them is. The pilot decides where
//! they go: at its median, at zero, and wherever its values crowd together.

use crate::{record, simd};

/// Everything is scaled by this, so that no distance plus spread overflows.
const SHRINK: f64 = 0.25;

/// The most marks of a ruler in one doubling of the distance, as a power of two.
pub const FINEST: u32 = 11;

pub const MAX_RULERS: usize = 16;

/// Below this spread, the edges of bins would lose precision to underflow.
pub const LEAST_SPREAD: f64 = 1e-290;

/// The doublings of the pilot's range over which a ruler keeps its full resolution.
const DOUBLINGS: i32 = 32;

/// A bin is too wide if it would hold so many times the share of one value of the pilot, as judged
/// from so many gaps between those values. Chance alone hardly ever crowds them that much.
const CROWDS: [(usize, f64); 4] = [(16, 1.0), (4, 16.0), (2, 1e3), (1, 1e6)];

/// The same at either end of the pilot, where the density may be unbounded.
const CROWDED_END: (usize, f64) = (4, 1.0);

/// Values that lie close together: one of them, their mean gap, and the widest bin that would do.
type Crowd = (f64, f64, f64);

/// Numbers its marks upwards from 0 at the centre and downwards from -1.
#[derive(Clone, Copy)]
pub struct Ruler {
    centre: f64,
    /// A power of two.
    spread: f64,
    /// A doubling has 2^`bits` marks.
    pub(super) bits: u32,
}

impl Ruler {
    fn new(centre: f64, spread: f64, bits: u32) -> Self {
        let spread = spread.clamp(LEAST_SPREAD, f64::MAX) * SHRINK;
        // A centre of zero is made negative, which puts both zeros at mark 0.
        let centre = -(0.0 - centre * SHRINK);
        Self { centre, spread: f64::from_bits(spread.to_bits() >> 52 << 52), bits }
    }

    /// Gives up resolution until the marks over `values` are no more than a usual output has.
    fn thinned(mut self, values: &[f64]) -> Self {
        let most = DOUBLINGS << self.bits;
        while self.bits > 2 && self.mark(values[values.len() - 1]) - self.mark(values[0]) > most {
            self.bits -= 1;
        }
        self
    }

    /// Never decreases as `value` rises.
    #[inline(always)]
    pub fn mark(self, value: f64) -> i32 {
        let upper_half = |x: f64| (x.to_bits() >> 32) as i32;
        let distance = value * SHRINK - self.centre;
        let above_spread =
            upper_half(distance.abs() + self.spread).wrapping_sub(upper_half(self.spread));
        (above_spread >> (20 - self.bits)) ^ (upper_half(distance) >> 31)
    }

    /// Where a mark begins. This may be infinite for the outermost ones.
    fn edge(self, mark: i32) -> f64 {
        let steps = u64::from(mark.unsigned_abs()) << (52 - self.bits);
        let distance = f64::from_bits(self.spread.to_bits() + steps) - self.spread;
        (self.centre + distance.copysign(f64::from(mark))) / SHRINK
    }

    /// At least the distance between two marks near `value`.
    fn width(self, value: f64) -> f64 {
        let share = f64::from_bits(u64::from(1023 - self.bits) << 52) / SHRINK;
        ((value * SHRINK - self.centre).abs() + self.spread) * share
    }

    fn is_sound(self) -> bool {
        self.centre.is_finite()
            && self.spread.is_normal()
            && self.spread > 0.0
            && self.bits <= FINEST
    }
}

/// A bin's number is the sum of its marks, less that at the centre of the first ruler.
#[derive(Clone)]
pub struct Grid {
    pub(super) rulers: Vec<Ruler>,
    origin: i32,
}

impl Grid {
    /// `None` unless the rulers could be those of some pilot.
    pub(super) fn of(rulers: Vec<Ruler>) -> Option<Self> {
        if rulers.len() > MAX_RULERS || !rulers.iter().all(|ruler| ruler.is_sound()) {
            return None;
        }
        let centre = Some(rulers.first()?.centre / SHRINK).filter(|centre| centre.is_finite())?;
        Some(Self { origin: rulers.iter().map(|ruler| ruler.mark(centre)).sum(), rulers })
    }

    /// The grid for a pilot with these `distinct` values, in rising order.
    pub(super) fn fitted(distinct: &[f64], median: f64, spread: f64, bits: u32) -> Self {
        let first = Ruler::new(median, spread, bits).thinned(distinct);
        let mut grid = Self { rulers: vec![first], origin: 0 };
        // A small value is read to a share of itself, however far it lies from the median.
        let sizes = distinct.iter().map(|value| value.abs()).filter(|&size| size > 0.0);
        let least = sizes.fold(f64::MAX, f64::min);
        let mut crowds = grid.crowds(distinct, bits);
        let is_crowded = crowds.iter().any(|(value, gap, _)| value.abs() < 1e3 * gap);
        let has_one_sign = distinct[0] >= 0.0 || distinct[distinct.len() - 1] <= 0.0;
        if (is_crowded || has_one_sign) && least * 8.0 < median.abs().max(spread) {
            let bits = if is_crowded { bits } else { bits - 3 };
            grid.rulers.push(Ruler::new(0.0, least * 1e-6, bits).thinned(distinct));
        }
        while grid.rulers.len() < MAX_RULERS {
            let newest = grid.rulers[grid.rulers.len() - 1];
            crowds.retain(|&(value, _, widest)| newest.width(value) > widest);
            let excess = |&(value, _, widest): &Crowd| first.width(value) / widest;
            let worst = crowds.iter().max_by(|a, b| excess(a).total_cmp(&excess(b)));
            let Some(&(value, gap, _)) = worst else { break };
            grid.rulers.push(Ruler::new(value, gap, bits - 1).thinned(distinct));
        }
        Self::of(grid.rulers).expect("the pilot is finite")
    }

    /// The runs of values that the bins of the first ruler are too wide for.
    fn crowds(&self, distinct: &[f64], bits: u32) -> Vec<Crowd> {
        let (slack, mut crowds) = (f64::from(1 << (FINEST - bits)), Vec::new());
        let mut judge = |run: &[f64], value: f64, most: f64| {
            let span = (run[run.len() - 1] - run[0]).max(LEAST_SPREAD);
            let gaps = (run.len() - 1) as f64;
            if self.rulers[0].width(value) * gaps > most * slack * span {
                crowds.push((value, span / gaps, most * slack * span / gaps));
            }
        };
        for (gaps, most) in CROWDS {
            for start in (0..distinct.len().saturating_sub(gaps)).step_by(gaps.div_ceil(4)) {
                judge(&distinct[start..=start + gaps], distinct[start + gaps / 2], most);
            }
        }
        let ((gaps, most), last) = (CROWDED_END, distinct.len() - 1);
        judge(&distinct[..=gaps], distinct[0], most);
        judge(&distinct[last - gaps..], distinct[last], most);
        crowds
    }

    /// Never decreases as `value` rises.
    pub fn bin(&self, value: f64) -> i32 {
        self.rulers.iter().map(|ruler| ruler.mark(value)).sum::<i32>() - self.origin
    }

    /// Writes the bin of each value, counted from bin `first`.
    pub(super) fn locate(&self, first: i32, values: &[f64], offsets: &mut [u32]) {
        offsets.fill((-first - self.origin) as u32);
        self.rulers.iter().for_each(|&ruler| simd::add_marks(ruler, values, offsets));
    }

    /// Where each bin after that of `value` begins, without end.
    pub(super) fn edges_after(&self, value: f64) -> impl Iterator<Item = f64> {
        let next = |ruler: &Ruler| (ruler.edge(ruler.mark(value) + 1), ruler.mark(value) + 1);
        let mut ahead: Vec<_> = self.rulers.iter().map(next).collect();
        std::iter::repeat_with(move || {
            let nearer = |a: usize, b: usize| if ahead[b].0 < ahead[a].0 { b } else { a };
            let at = (1..ahead.len()).fold(0, nearer);
            let (edge, mark) = ahead[at];
            ahead[at] = (self.rulers[at].edge(mark + 1), mark + 1);
            edge
        })
    }
}

// Format 1 had only the finest ruler, so the resolution is stored apart.
record!(Ruler: centre, spread; bits: FINEST);
