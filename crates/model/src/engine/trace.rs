//! Raw results of engines, and the check that two of them are the same.
//!
//! Results are the same if their failures are equal and every declaration that succeeded wrote the
//! same bits.

use gcl_jit::BatchMachine;
use gcl_mir::{Cause, DeclId, Entity, Failure, Machine, Program, Ty};

/// What one evaluation of a program gave.
pub struct Trace {
    pub outputs: Vec<u64>,
    /// In the order of their declarations.
    pub failures: Vec<Failure>,
}

impl Trace {
    /// Runs `program` once on the interpreter.
    pub fn interpret(program: &Program, inputs: &[u64]) -> Trace {
        Trace::run(&mut gcl_interp::Code::compile(program).machine(), program, inputs)
    }

    pub fn run(machine: &mut dyn Machine, program: &Program, inputs: &[u64]) -> Trace {
        let mut outputs = vec![0; program.outputs];
        let failures = machine.run(inputs, &mut outputs).to_vec();
        Trace { outputs, failures }
    }

    /// The result in one lane of the last batch.
    fn of_lane(machine: &BatchMachine, program: &Program, lane: usize) -> Trace {
        let outputs =
            machine.outputs().iter().skip(lane).step_by(machine.lanes()).take(program.outputs);
        let failures =
            machine.failures().iter().filter(|failure| failure.0 == lane).map(|failure| failure.1);
        Trace { outputs: outputs.copied().collect(), failures: failures.collect() }
    }

    pub fn failure(&self, decl: DeclId) -> Option<&Failure> {
        self.failures
            .binary_search_by_key(&decl, |failure| failure.decl)
            .ok()
            .map(|at| &self.failures[at])
    }

    /// The failure of `decl` as users are told of it: in a recurrence group, it is that of the
    /// member whose element failed.
    pub fn own_failure(&self, program: &Program, decl: DeclId) -> Option<&Failure> {
        let failure = self.failure(program.blame.leader(decl))?;
        (failure.cause != Cause::Dependency && program.blame.culprit(failure) == decl)
            .then_some(failure)
    }

    /// The declarations whose failure kept `decl` from having a value.
    pub fn failed_deps(&self, program: &Program, decl: DeclId) -> Vec<DeclId> {
        let failure = self.failure(program.blame.leader(decl));
        if let Some(failure) = failure.filter(|failure| failure.cause != Cause::Dependency) {
            return Vec::from_iter(Some(program.blame.culprit(failure)).filter(|&it| it != decl));
        }
        let deps = program.decls[decl].deps.iter().copied();
        deps.filter(|&dep| self.failure(dep).is_some()).collect()
    }
}

/// The interpreter's results at some points, to hold other engines against.
pub struct Reference<'a> {
    program: &'a Program,
    points: &'a [Vec<u64>],
    pub traces: Vec<Trace>,
}

impl<'a> Reference<'a> {
    pub fn new(program: &'a Program, points: &'a [Vec<u64>]) -> Self {
        let mut machine = gcl_interp::Code::compile(program).machine();
        let traces = points.iter().map(|point| Trace::run(&mut machine, program, point)).collect();
        Reference { program, points, traces }
    }

    /// Checks a one-point machine at every point.
    pub fn check_points(&self, machine: &mut dyn Machine) -> Result<(), String> {
        (0..self.points.len())
            .try_for_each(|at| self.check(at, &Trace::run(machine, self.program, &self.points[at])))
    }

    /// Checks one batch, whose lanes hold the points with these numbers.
    pub fn check_batch(&self, machine: &mut BatchMachine, block: &[usize]) -> Result<(), String> {
        fill(machine, block.iter().map(|&at| &self.points[at]));
        machine.run(block.len());
        let lanes = || machine.failures().iter().map(|failure| failure.0);
        if !lanes().is_sorted() || lanes().any(|lane| lane >= block.len()) {
            return Err(format!(
                "a batch of {} reports failures in lanes {:?}",
                block.len(),
                Vec::from_iter(lanes())
            ));
        }
        block.iter().enumerate().try_for_each(|(lane, &at)| {
            self.check(at, &Trace::of_lane(machine, self.program, lane))
                .map_err(|difference| format!("lane {lane} of {}: {difference}", block.len()))
        })
    }

    fn check(&self, at: usize, found: &Trace) -> Result<(), String> {
        let Some(difference) = self.difference(&self.traces[at], found) else { return Ok(()) };
        let inputs = self
            .program
            .inputs
            .iter()
            .zip(&self.points[at])
            .take(64)
            .map(|(&ty, &word)| show(ty, word));
        Err(format!(
            "{difference}, at point {at} with inputs [{}]",
            inputs.collect::<Vec<_>>().join(", ")
        ))
    }

    fn difference(&self, expected: &Trace, found: &Trace) -> Option<String> {
        let program = self.program;
        for (id, decl) in &program.decls {
            let (want, got) = (expected.failure(id), found.failure(id));
            if want != got {
                let [want, got] = [want, got].map(|failure| describe(program, failure));
                return Some(format!("`{}` gives {got} instead of {want}", decl.name));
            }
            for output in decl.outputs.iter().filter(|_| want.is_none()) {
                let (ty, len) = match output.source {
                    Entity::Value(value) => (program.ty(value), 1),
                    Entity::Array(array) => (program.arrays[array].ty, program.arrays[array].len),
                };
                let mut slots = output.slot as usize..(output.slot + len) as usize;
                if let Some(slot) =
                    slots.find(|&slot| expected.outputs[slot] != found.outputs[slot])
                {
                    let [want, got] = [expected, found].map(|trace| show(ty, trace.outputs[slot]));
                    return Some(format!(
                        "`{}` gives {got} instead of {want} in output word {slot}",
                        decl.name
                    ));
                }
            }
        }
        (expected.failures != found.failures)
            .then(|| format!("the list of failures is {:?}", found.failures))
    }
}

/// Writes one point to each of the first lanes.
pub fn fill<'a>(machine: &mut BatchMachine, points: impl Iterator<Item = &'a Vec<u64>>) {
    let lanes = machine.lanes();
    let columns = machine.inputs();
    for (lane, point) in points.enumerate() {
        point.iter().enumerate().for_each(|(slot, &word)| columns[slot * lanes + lane] = word);
    }
}

fn describe(program: &Program, failure: Option<&Failure>) -> String {
    match failure.map(|failure| (failure.cause.message(program), failure.cause)) {
        None => "a value".to_owned(),
        Some((None, _)) => "a failed dependency".to_owned(),
        Some((Some(message), cause)) => format!("\"{message}\" ({cause:?})"),
    }
}

fn show(ty: Ty, word: u64) -> String {
    match ty {
        Ty::F64 => format!("{:?}", f64::from_bits(word)),
        Ty::I64 | Ty::Bool => (word as i64).to_string(),
    }
}

#[cfg(test)]
mod tests {
    use gcl_lower::Constants;

    use super::*;
    use crate::{LoadOptions, Model};

    fn program(body: &str) -> Program {
        let source = format!("param x: Dimensionless = 1.0; node y: Dimensionless = {body};");
        let model = Model::from_source("model.gcl", &source, &LoadOptions::default()).unwrap();
        let (inputs, _) = model.nominal_inputs().unwrap();
        model
            .lower(&gcl_lower::Request { inputs, ..model.full_request(Constants::Visible) })
            .unwrap()
            .program
    }

    /// What the checks of one point and of a batch say about `other`, if `expected` is right.
    fn verdicts(expected: &str, other: &str, x: f64) -> [Result<(), String>; 2] {
        let (expected, other, points) = (program(expected), program(other), [vec![x.to_bits()]]);
        let reference = Reference::new(&expected, &points);
        let mut batch = gcl_jit::BatchCode::compile(&other, &Default::default()).unwrap().machine();
        [
            reference.check_points(&mut gcl_interp::Code::compile(&other).machine()),
            reference.check_batch(&mut batch, &[0, 0]),
        ]
    }

    #[test]
    fn the_sign_of_a_zero_is_a_difference() {
        assert_eq!(verdicts("-@x", "0.0 - @x", 1.0), [Ok(()), Ok(())]);
        for verdict in verdicts("-@x", "0.0 - @x", 0.0) {
            assert!(verdict.unwrap_err().contains("`y` gives 0.0 instead of -0.0"));
        }
    }

    #[test]
    fn another_cause_is_a_difference() {
        for verdict in verdicts("1.0 / @x", "ln(@x)", 0.0) {
            assert!(verdict.unwrap_err().contains("instead of \"division by zero\""));
        }
    }
}
