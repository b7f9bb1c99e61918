//! Datetime arithmetic and the calendar on whole vectors.
//!
//! Every valid count of seconds or nanoseconds is a whole number that a float holds, so the integer
//! work is done exactly in floats. A column with any other word is left to [`Routine::eval`].

use super::calendar::{DAY, ERA, SHIFT};
use super::{Field, MOST_SECONDS, Part, Routine};
use crate::Width;
use crate::math::common::ROUNDER;
use crate::simd::{self, Isa, Job, Lanes, Mask};

impl Routine {
    /// Writes [`Self::eval`] of each lane to `out`, and returns true. Returns false, with anything
    /// in `out`, if a lane fails or is unusual, or if the routine has no vector form.
    ///
    /// # Panics
    ///
    /// If an operand that the routine reads is shorter than `out`.
    #[must_use]
    pub fn try_column(self, width: Width, out: &mut [u64], operands: [&[u64]; 4]) -> bool {
        let (out, operands) = (bytemuck::cast_slice_mut(out), operands.map(bytemuck::cast_slice));
        simd::run(width, Columns { routine: self, out, operands })
    }
}

struct Columns<'a> {
    routine: Routine,
    out: &'a mut [f64],
    operands: [&'a [f64]; 4],
}

impl Columns<'_> {
    /// Evaluates whole vectors from `start` on, and gives the index at which they end.
    #[inline(always)]
    fn evaluate<L: Lanes>(&mut self, mut start: usize) -> Option<usize> {
        let [a, b, c, d] = self.operands;
        while self.out.len() - start >= L::COUNT {
            let result = match self.routine {
                Routine::Field(part) => to_word(field(part, seconds::<L>(&a[start..])?)),
                Routine::Add(part) => {
                    let instant = (seconds(&a[start..])?, nanos(&b[start..])?);
                    to_word(add(part, instant, L::load(&c[start..]))?)
                }
                Routine::Difference => {
                    let whole = seconds::<L>(&a[start..])? - seconds::<L>(&c[start..])?;
                    let rest = nanos::<L>(&b[start..])? - nanos::<L>(&d[start..])?;
                    let short = whole.abs().lt(9e6);
                    let quotient = L::select(short, whole * 1e9 + rest, rest) / 1e9;
                    L::select(short, quotient, whole + quotient)
                }
                Routine::Convert { .. } | Routine::FromCount(..) | Routine::ToCount(_) => {
                    return None;
                }
            };
            result.store(&mut self.out[start..]);
            start += L::COUNT;
        }
        Some(start)
    }
}

impl Job for Columns<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<I: Isa>(mut self) -> bool {
        let Some(done) = self.evaluate::<I::Many>(0) else { return false };
        let Some(done) = self.evaluate::<I::One>(done) else { return false };
        self.evaluate::<f64>(done).is_some()
    }
}

/// Integers below 2^51 as floats. Any other word gives a larger magnitude or NaN.
#[inline(always)]
fn from_words<L: Lanes>(words: &[f64]) -> L {
    L::load(words).add_bits(ROUNDER.into()) - ROUNDER
}

#[inline(always)]
fn to_word<L: Lanes>(whole: L) -> L {
    (whole + ROUNDER).add_bits(L::splat_bits(ROUNDER.to_bits().wrapping_neg()))
}

#[inline(always)]
fn seconds<L: Lanes>(words: &[f64]) -> Option<L> {
    let x = from_words::<L>(words);
    x.abs().le(MOST_SECONDS as f64).all().then_some(x)
}

#[inline(always)]
fn nanos<L: Lanes>(words: &[f64]) -> Option<L> {
    let x = from_words::<L>(words);
    (x.ge(0.0) & x.lt(1e9)).all().then_some(x)
}

/// The Euclidean quotient and remainder of a whole number below 2^48. Adding a half keeps the
/// product further from a whole number than its rounding can move it.
#[inline(always)]
fn divide<L: Lanes>(x: L, divisor: f64) -> (L, L) {
    let quotient = x.mul_add(1.0 / divisor, 0.5 / divisor).floor();
    (quotient, quotient.mul_add(-divisor, x))
}

#[inline(always)]
fn add<L: Lanes>(part: Part, (seconds, nanos): (L, L), duration: L) -> Option<L> {
    let step = (duration * 1e9).trunc();
    // This quotient may be off by one, but its remainder is exact.
    let whole = (step * 1e-9).floor();
    let (carry, nanos) = divide(whole.mul_add(-1e9, step) + nanos, 1e9);
    let seconds = seconds + whole + carry;
    (step.abs().lt(9e18) & seconds.abs().le(MOST_SECONDS as f64)).all().then_some(match part {
        Part::Seconds => seconds,
        Part::Nanos => nanos,
    })
}

#[inline(always)]
fn field<L: Lanes>(field: Field, seconds: L) -> L {
    let (days, time) = divide(seconds, DAY as f64);
    match field {
        Field::Hour => divide(time, 3600.0).0,
        Field::Minute => divide(divide(time, 3600.0).1, 60.0).0,
        Field::Second => divide(time, 60.0).1,
        Field::Weekday => divide(days + 3.0, 7.0).1,
        Field::Year => {
            let date = Date::new(days);
            date.century.mul_add(100.0, date.year) + L::select(date.is_next_year(), 1.0, 0.0)
        }
        Field::Month => {
            let date = Date::new(days);
            date.month().0 + L::select(date.is_next_year(), -9.0, 3.0)
        }
        Field::Day => divide(Date::new(days).month().1, 5.0).0 + 1.0,
        Field::DayOfYear => {
            let date = Date::new(days);
            let leap = divide(L::select(date.year.eq(0.0), date.century, date.year), 4.0).1.eq(0.0);
            date.day + L::select(date.is_next_year(), -305.0, L::select(leap, 61.0, 60.0))
        }
    }
}

/// A century, a year in it and a day in that, all from 0, where years start in March.
#[derive(Clone, Copy)]
struct Date<L> {
    century: L,
    year: L,
    day: L,
}

impl<L: Lanes> Date<L> {
    /// Counted in quarter days, centuries and years each have one length.
    #[inline(always)]
    fn new(days: L) -> Self {
        let (century, rest) = divide(days.mul_add(4.0, (4 * SHIFT + 3) as f64), ERA as f64);
        let (year, rest) = divide((rest * 0.25).floor().mul_add(4.0, 3.0), 1461.0);
        Self { century, year, day: (rest * 0.25).floor() }
    }

    /// Whether it is in January or February.
    #[inline(always)]
    fn is_next_year(self) -> L::Mask {
        self.day.ge(306.0)
    }

    /// The months since March, and the fifths of a day since the month began.
    #[inline(always)]
    fn month(self) -> (L, L) {
        divide(self.day.mul_add(5.0, 2.0), 153.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::bits;

    fn assert_agrees(routine: Routine, operands: [&[u64]; 4]) {
        let len = operands[0].len();
        let expected: Vec<_> =
            (0..len).map(|i| routine.eval(operands.map(|it| it[i % it.len()])).unwrap()).collect();
        for width in Width::ALL {
            let mut out = vec![0; len];
            assert!(routine.try_column(width, &mut out, operands), "{routine:?}");
            assert!(out == expected, "{routine:?} {width:?}");
        }
    }

    /// Signed integers of every size below `2^size`.
    fn spread(key: u64, size: u64) -> impl Iterator<Item = i64> {
        (0..50_003).map(move |i| bits(key, i) as i64 >> (63 - size + i % size))
    }

    #[test]
    fn fields_equal_those_of_single_values() {
        use Field::*;
        let midnights = (-ERA..ERA).chain(spread(1, 30)).map(|day| day * DAY);
        let seconds = midnights.flat_map(|at| [at - 1, at]).chain(spread(2, 46));
        let words: Vec<_> =
            seconds.chain([-MOST_SECONDS, MOST_SECONDS]).map(|x| x as u64).collect();
        for field in [Year, Month, Day, Hour, Minute, Second, Weekday, DayOfYear] {
            assert_agrees(Routine::Field(field), [&words, &[0], &[0], &[0]]);
        }
    }

    #[test]
    fn arithmetic_equals_that_of_single_values() {
        let seconds = |key| spread(key, 46).map(|x| x as u64).collect::<Vec<_>>();
        let nanos = |key| spread(key, 32).map(|x| x.rem_euclid(1_000_000_000) as u64).collect();
        let (a, b, d): (_, Vec<_>, Vec<_>) = (seconds(1), nanos(2), nanos(3));
        assert_agrees(Routine::Difference, [&a, &b, &seconds(4), &d]);
        for (size, unit) in [(33, 1.0), (62, 1.7e-9), (40, 1e-12)] {
            let steps: Vec<_> = spread(5, size).map(|x| (x as f64 * unit).to_bits()).collect();
            for part in [Part::Seconds, Part::Nanos] {
                assert_agrees(Routine::Add(part), [&a, &b, &steps, &[0]]);
            }
        }
    }

    #[test]
    fn unusual_lanes_are_declined() {
        let (most, day) = (MOST_SECONDS as u64, 86_400f64.to_bits());
        let (nan, long) = (f64::NAN.to_bits(), 1e10f64.to_bits());
        for lane in
            [[most, 0, day], [1 << 63, 0, day], [0, u64::MAX, day], [0, 0, nan], [0, 0, long]]
        {
            let [a, b, c] =
                lane.map(|word| std::array::from_fn::<_, 32, _>(|i| word * u64::from(i == 9)));
            for width in Width::ALL {
                assert!(!Routine::Add(Part::Nanos).try_column(
                    width,
                    &mut [0; 32],
                    [&a, &b, &c, &[]]
                ));
            }
        }
    }
}
