//! Times the three ways to run a model, on one program and on the same points.

use std::hint::black_box;
use std::time::{Duration, Instant};

use gcl_jit::{BatchCode, VectorOptions};
use gcl_lower::Request;
use gcl_mir::{Machine, Program};

use crate::sample::Setup;
use crate::{Engine, Error, SampleOptions};
use gcl_model::engine::PointCode;
use gcl_model::engine::trace::{Reference, fill};
use gcl_model::leaf::default_outputs;
use gcl_model::stack;

/// The most points to compare and time the engines at.
const POINTS: usize = 256;

/// What [`Model::bench`] measured.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BenchReport {
    /// The time from source text to the optimised program, which every engine needs.
    pub front_end: Duration,
    /// The interpreter.
    pub interpreter: Timing,
    /// Native code for one point at a time.
    pub point: Timing,
    /// Native code for batches.
    pub batch: Timing,
    /// How many points the engines were compared at.
    pub points: usize,
    /// The first difference between the engines, if there was one.
    pub disagreement: Option<String>,
}

/// The costs of one engine, on one core.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Timing {
    /// The time from the optimised program to code that can run.
    pub compile: Duration,
    /// The time of one evaluation, in the fastest of several rounds.
    pub seconds_per_point: f64,
}

impl Timing {
    /// The number of evaluations from which this engine, compilation included, is the quicker one;
    /// `None` if it evaluates no faster than `other`.
    pub fn break_even(&self, other: &Timing) -> Option<u64> {
        let saved = other.seconds_per_point - self.seconds_per_point;
        (saved > 0.0).then(|| {
            (self.compile.saturating_sub(other.compile).as_secs_f64() / saved).ceil() as u64
        })
    }
}

impl crate::Model {
    /// Times each engine for about `budget`, and checks that they agree.
    ///
    /// The work is that of sampling the default outputs, without drawing and summarising. If the
    /// model has nothing to vary, every point holds the params' own values.
    #[doc(hidden)]
    pub fn bench(&self, budget: Duration) -> Result<BenchReport, Error> {
        stack::deep(|| {
            let (program, points, lowering) = self.workload()?;
            let (interpreter, interpreter_time) =
                timed(|| PointCode::compile(&program, Engine::Interpreter));
            let (point, point_time) = timed(|| PointCode::compile(&program, Engine::Jit));
            let (batch, batch_time) =
                timed(|| BatchCode::compile(&program, &VectorOptions::default()));
            let mut interpreter = interpreter?.machine();
            let mut point = point?.machine();
            let mut batch = batch.map_err(gcl_model::engine::jit_error)?.machine();

            let (reference, lanes) = (Reference::new(&program, &points), batch.lanes());
            let numbers = Vec::from_iter(0..points.len());
            let disagreement = reference
                .check_points(&mut *point)
                .and_then(|()| {
                    numbers
                        .chunks(lanes)
                        .try_for_each(|block| reference.check_batch(&mut batch, block))
                })
                .err();

            let on_points = |machine: &mut dyn Machine| {
                let mut outputs = vec![0; program.outputs];
                best_time(budget, points.len(), || {
                    for point in &points {
                        black_box(machine.run(point, &mut outputs));
                    }
                })
            };
            fill(&mut batch, points.iter().cycle().take(lanes));
            Ok(BenchReport {
                front_end: self.0.load_time() + lowering,
                interpreter: Timing {
                    compile: interpreter_time,
                    seconds_per_point: on_points(&mut *interpreter),
                },
                point: Timing { compile: point_time, seconds_per_point: on_points(&mut *point) },
                batch: Timing {
                    compile: batch_time,
                    seconds_per_point: best_time(budget, lanes, || batch.run(lanes)),
                },
                points: points.len(),
                disagreement,
            })
        })
    }

    /// The program, the points to run it at, and the time that lowering and optimising took.
    fn workload(&self) -> Result<(Program, Vec<Vec<u64>>, Duration), Error> {
        let start = Instant::now();
        if let Some(setup) = Setup::new(&self.0, &SampleOptions::default())? {
            let time = start.elapsed();
            let points = (0..point_count(&setup.program))
                .map(|sample| setup.point(&Default::default(), sample as u64));
            let points = points.collect::<Result<_, _>>()?;
            return Ok((setup.program, points, time));
        }
        self.0.require_inputs(std::iter::empty())?;
        let (inputs, nominal) = self.0.nominal_inputs()?;
        let request =
            Request { inputs, outputs: default_outputs(self.0.graph()), ..Request::default() };
        let mut program = self.0.lower(&request)?.program;
        gcl_mir::optimize(&mut program);
        let points = vec![nominal; point_count(&program)];
        Ok((program, points, start.elapsed()))
    }
}

/// Fewer points for a model with large arrays, so that a round stays short and small.
fn point_count(program: &Program) -> usize {
    let words: usize = program.arrays.values().map(|array| array.len as usize).sum();
    ((1 << 22) / (1 + words + program.values.len())).clamp(1, POINTS)
}

fn timed<T>(work: impl FnOnce() -> T) -> (T, Duration) {
    let start = Instant::now();
    (work(), start.elapsed())
}

/// The seconds per point of `pass`, which evaluates `points` of them.
fn best_time(budget: Duration, points: usize, mut pass: impl FnMut()) -> f64 {
    let start = Instant::now();
    let (mut passes, mut best) = (1, f64::INFINITY);
    loop {
        let ((), time) = timed(|| (0..passes).for_each(|_| pass()));
        // A round must be long enough for the clock to measure.
        if time < Duration::from_millis(2) {
            passes *= 2;
            continue;
        }
        best = best.min(time.as_secs_f64() / (passes * points) as f64);
        if start.elapsed() >= budget {
            return best;
        }
    }
}
