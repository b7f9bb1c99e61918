//! Evaluates points of standard normal space, and says how near each is to an event.

use super::points::Points;
use super::{Event, Job};
use crate::Evaluator;

pub struct Worker<'a> {
    pub job: &'a Job<'a>,
    evaluator: Box<dyn Evaluator + 'a>,
    /// What its trials of proposals have shown the probability to be at least.
    pub floor: f64,
}

/// What a search is after.
#[derive(Clone, Default)]
pub struct Aim {
    /// A position among the job's events.
    pub event: usize,
    /// The slots of the margins that lead there, each with its scale.
    pub margins: Vec<(usize, f64)>,
    /// Whether the margin itself must be used up, so that other parts of the event do not count.
    pub is_part: bool,
}

/// One entry for each point.
#[derive(Default)]
pub struct Outcomes {
    /// Negative just where the aim is reached, and otherwise the least of its margins.
    pub scores: Vec<f64>,
    /// The least of those margins, whatever the verdict. It is infinite where there is none.
    pub margins: Vec<f64>,
    /// Whether the event is there because a node failed.
    pub erred: Vec<bool>,
    /// Whether no earlier event is there too. It is filled only when asked for.
    pub are_first: Vec<bool>,
}

impl Outcomes {
    pub fn reached(&self) -> Vec<usize> {
        (0..self.scores.len()).filter(|&at| self.scores[at] < 0.0).collect()
    }
}

impl<'a> Worker<'a> {
    pub fn new(job: &'a Job<'a>) -> Worker<'a> {
        Worker { job, floor: 0.0, evaluator: (job.evaluator)() }
    }

    pub fn dimensions(&self) -> usize {
        self.job.space.dimensions()
    }

    pub fn evaluate(&mut self, points: &Points, aim: &Aim) -> Outcomes {
        self.evaluate_with(points, aim, false)
    }

    pub fn evaluate_with(&mut self, points: &Points, aim: &Aim, ranks: bool) -> Outcomes {
        let (events, mut all) = (self.job.events, Outcomes::default());
        self.blocks(points, |evaluator, count| {
            let (first, lanes) = (all.margins.len(), evaluator.lanes());
            all.margins.resize(first + count, f64::INFINITY);
            for &(slot, scale) in &aim.margins {
                let pairs =
                    all.margins[first..].iter_mut().zip(&evaluator.outputs()[slot * lanes..]);
                pairs.for_each(|(least, &word)| {
                    *least = least.min(f64::from_bits(word) * scale.recip())
                });
            }
            let (occurs, erred) = occurrences(evaluator, &events[aim.event], count);
            let score = |((&margin, occurs), &erred): ((&f64, bool), &bool)| match occurs {
                true if erred || !aim.is_part || margin <= 0.0 => -1.0,
                _ => margin.max(f64::MIN_POSITIVE),
            };
            all.scores.extend(all.margins[first..].iter().zip(occurs).zip(&erred).map(score));
            all.margins[first..]
                .iter_mut()
                .zip(&erred)
                .filter(|pair| *pair.1)
                .for_each(|pair| *pair.0 = f64::INFINITY);
            all.erred.extend(erred);
            if ranks {
                all.are_first.resize(first + count, true);
                for event in &events[..aim.event] {
                    let pairs = all.are_first[first..]
                        .iter_mut()
                        .zip(occurrences(evaluator, event, count).0);
                    pairs.for_each(|(is_first, occurs)| *is_first &= !occurs);
                }
            }
        });
        all
    }

    /// The words in each of `slots`, as floats, at those of `points` where `event` does not err.
    pub fn margins(&mut self, points: &Points, event: &Event) -> Vec<Vec<f64>> {
        let mut margins = vec![Vec::new(); event.margins.len()];
        self.blocks(points, |evaluator, count| {
            let erred = occurrences(evaluator, event, count).1;
            for (own, slot) in margins.iter_mut().zip(&event.margins) {
                let words = evaluator.outputs()[slot * evaluator.lanes()..].iter().zip(&erred);
                own.extend(words.filter(|pair| !pair.1).map(|pair| f64::from_bits(*pair.0)));
            }
        });
        margins
    }

    fn blocks(&mut self, points: &Points, mut visit: impl FnMut(&dyn Evaluator, usize)) {
        let (lanes, space) = (self.evaluator.lanes(), self.job.space);
        for first in (0..points.len()).step_by(lanes) {
            let shape = (lanes.min(points.len() - first), lanes);
            space.fill_scores(
                |dimension| &points.columns[dimension][first..],
                shape,
                self.evaluator.inputs(),
            );
            space.draw(shape, self.evaluator.inputs());
            self.evaluator.run(shape.0);
            visit(&*self.evaluator, shape.0);
        }
        (self.job.counter)(points.len());
    }
}

/// In which lanes the event is, and in which because a node failed.
fn occurrences(evaluator: &dyn Evaluator, event: &Event, count: usize) -> (Vec<bool>, Vec<bool>) {
    let mut erred = vec![false; count];
    for failure in evaluator.failures() {
        erred[failure.lane as usize] |=
            event.assertion.is_none_or(|assertion| assertion.node == failure.node);
    }
    let Some(assertion) = event.assertion else { return (erred.clone(), erred) };
    let verdicts = &evaluator.outputs()[assertion.slot * evaluator.lanes()..][..count];
    (verdicts.iter().zip(&erred).map(|(&holds, &erred)| erred | (holds == 0)).collect(), erred)
}
