//! Laws over a list of words. Numbers are put in order, so that a larger uniform never draws a
//! smaller one, and a word without weight is never drawn.

use gcl_runtime::Width;

use super::Bounds;
use super::quantile::{Form, Truncated};

/// If all but a thousandth of the draws lie within this many steps, vectors compare with each in turn.
const FEW_STEPS: usize = 24;

/// The lanes that are compared together.
const GROUP: usize = 32;

/// A CDF with steps, and a guide that finds one of many in constant expected time.
#[derive(Debug)]
pub struct Steps {
    /// The CDF at each word. The last is infinite.
    steps: Vec<(f64, u64)>,
    /// The first step that each of a power of two equal cells of (0, 1) can reach.
    guide: Vec<usize>,
}

impl Steps {
    pub fn apply(&self, width: Width, column: &mut [u64]) {
        let are_few = self.steps.get(FEW_STEPS).is_none_or(|step| step.0 > 0.999);
        let whole = if are_few { column.len() / GROUP * GROUP } else { 0 };
        let (groups, rest) = column.split_at_mut(whole);
        width.run(
            #[inline(always)]
            || {
                groups.as_chunks_mut().0.iter_mut().for_each(
                    #[inline(always)]
                    |group| self.compare(group),
                )
            },
        );

        let cells = self.guide.len() as f64;
        for word in rest {
            let u = f64::from_bits(*word);
            let mut index = self.guide[((u * cells) as u32 as usize).min(self.guide.len() - 1)];
            index += usize::from(u > self.steps[index].0);
            while u > self.steps[index].0 {
                index += 1;
            }
            *word = self.steps[index].1;
        }
    }

    #[inline(always)]
    fn compare(&self, group: &mut [u64; GROUP]) {
        // Positive floats are ordered as their bits.
        let uniforms = group.map(|word| word as i64);
        let greatest = uniforms.into_iter().fold(0, i64::max);
        let mut words = [self.steps[0].1; GROUP];
        for pair in self.steps.windows(2) {
            let (edge, word) = (pair[0].0.to_bits() as i64, pair[1].1);
            if edge >= greatest {
                break;
            }
            for lane in 0..GROUP {
                words[lane] = if uniforms[lane] > edge { word } else { words[lane] };
            }
        }
        *group = words;
    }

    pub fn either(&self) -> Option<(f64, [u64; 2])> {
        let [first, second] = self.steps[..] else { return None };
        Some((first.0, [first.1, second.1]))
    }
}

/// The whole part of a float from 0 up to 2^52, in a way that vectors of any width have.
#[inline(always)]
pub fn whole_part(x: f64) -> u64 {
    const SHIFT: f64 = (1u64 << 52) as f64;
    (x.floor() + SHIFT).to_bits() - SHIFT.to_bits()
}

/// The form for ordered words with positive weights, or `None` if there are none.
pub fn steps(mut steps: Vec<(f64, u64)>) -> Option<Form> {
    let first = steps.first()?.1;
    if steps.iter().all(|step| step.1 == first) {
        return Some(Form::Constant(first));
    }
    let largest = steps.iter().fold(0.0, |largest, step| step.0.max(largest));
    let mut total = 0.0;
    for step in &mut steps {
        total += step.0 / largest;
        step.0 = total;
    }
    steps.iter_mut().for_each(|step| step.0 /= total);
    steps.last_mut()?.0 = f64::INFINITY;
    let cells = (2 * steps.len()).next_power_of_two().max(256);
    let mut index = 0;
    let guide = (0..cells).map(|cell| {
        while steps[index].0 < cell as f64 / cells as f64 {
            index += 1;
        }
        index
    });
    Some(Form::Steps(Steps { guide: guide.collect(), steps }))
}

pub fn weighted(words: &[u64], weights: &[f64], bounds: Bounds) -> Result<Truncated, String> {
    let largest = weights.iter().copied().fold(0.0, f64::max);
    let all = weights.iter().copied().zip(words.iter().copied()).filter(|step| step.0 > 0.0);
    let (mut kept, outside): (Vec<_>, Vec<_>) = all.partition(|step| bounds.contains(step.1));
    match bounds {
        Bounds::None => {}
        Bounds::Float { .. } => {
            if !words.iter().all(|&word| f64::from_bits(word).is_finite()) {
                return Err("`values` must be finite".into());
            }
            kept.sort_by(|a, b| f64::from_bits(a.1).total_cmp(&f64::from_bits(b.1)));
        }
        Bounds::Int { .. } => kept.sort_by_key(|step| step.1 as i64),
    }
    let mass = |steps: &[(f64, u64)]| steps.iter().fold(0.0, |sum, step| sum + step.0 / largest);
    let removed = mass(&outside) / (mass(&outside) + mass(&kept));
    Ok(steps(kept).map(|form| (form, removed)))
}

/// Resamples the values that lie within the bounds.
pub fn empirical(values: &[f64], bounds: Bounds) -> Result<Truncated, String> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let word = |x: f64| match bounds {
        Bounds::None | Bounds::Float { .. } => Ok(x.to_bits()),
        Bounds::Int { .. } if x.fract() == 0.0 && x.abs() <= (1u64 << 53) as f64 => {
            Ok(x as i64 as u64)
        }
        Bounds::Int { .. } => Err(format!("`column` must hold integers up to 2^53, not {x:?}")),
    };
    let mut words = sorted.into_iter().map(word).collect::<Result<Vec<_>, _>>()?;
    words.retain(|&word| bounds.contains(word));
    let removed = (values.len() - words.len()) as f64 / values.len() as f64;
    Ok(match words[..] {
        [] => None,
        [first, ..] if words.last() == Some(&first) => Some((Form::Constant(first), removed)),
        _ => Some((Form::Even(words), removed)),
    })
}

/// One column of rows that have already been cut to the bounds of all their columns.
pub fn joint(words: &[u64], bounds: Bounds) -> Result<Truncated, String> {
    let is_finite =
        |word| !matches!(bounds, Bounds::Float { .. }) || f64::from_bits(word).is_finite();
    if !words.iter().all(|&word| bounds.contains(word) && is_finite(word)) {
        return Err("a joint row lies outside the bounds".into());
    }
    Ok(words.first().map(|&first| match words.iter().all(|&word| word == first) {
        true => (Form::Constant(first), 0.0),
        false => (Form::Even(words.to_vec()), 0.0),
    }))
}

/// The integers from `start` to `end` that lie within the bounds.
pub fn uniform(start: i64, end: i64, (low, high): (i64, i64)) -> Truncated {
    let (min, max) = (start.max(low), end.min(high));
    (min <= max).then(|| {
        let outside = end.abs_diff(start) - max.abs_diff(min);
        let form =
            if min == max { Form::Constant(min as u64) } else { Form::UniformInt { min, max } };
        (form, outside as f64 / (end.abs_diff(start) as f64 + 1.0))
    })
}
