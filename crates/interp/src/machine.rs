//! Runs bytecode.
//!
//! Until something fails, the steps run straight through with no regard for declarations. After a
//! failure the rest run one declaration at a time, each once its dependencies are known to be sound.

use std::sync::Arc;

use cranelift_entity::EntityRef;
use gcl_mir::{Cause, Failure, MAX_DETAILS, Machine};
use gcl_runtime::{Fault, float, int, interrupt};

use crate::bytecode::{Bytecode, Step};

/// Loops ask whether to stop after about this many steps.
const POLLED_STEPS: usize = 1 << 16;

pub struct Interpreter {
    code: Arc<Bytecode>,
    words: Vec<u64>,
    failed: Vec<bool>,
    failures: Vec<Failure>,
}

impl Interpreter {
    pub fn new(code: Arc<Bytecode>) -> Self {
        let mut words = vec![0; code.words];
        for &(register, word) in &code.constants {
            words[register as usize] = word;
        }
        for (base, table) in &code.tables {
            words[*base..][..table.len()].copy_from_slice(table);
        }
        let decls = code.decls.len();
        Interpreter { code, words, failed: vec![false; decls], failures: Vec::with_capacity(decls) }
    }
}

impl Machine for Interpreter {
    fn run(&mut self, inputs: &[u64], outputs: &mut [u64]) -> &[Failure] {
        let Interpreter { code, words, failed, failures } = self;
        assert_eq!(
            (inputs.len(), outputs.len()),
            (code.inputs, code.outputs),
            "numbers of inputs and outputs"
        );
        words[..inputs.len()].copy_from_slice(inputs);
        failures.clear();
        let Some(first) = first_failure(code, 0, code.steps.len(), words, outputs) else {
            return failures;
        };

        failed.fill(false);
        failed[first.decl.index()] = true;
        failures.push(first);
        for (decl, section) in code.decls.iter().skip(first.decl.index() + 1) {
            let failure = if section.deps.iter().any(|dep| failed[dep.index()]) {
                Some(Failure { decl, cause: Cause::Dependency })
            } else {
                first_failure(code, section.steps.start, section.steps.end, words, outputs)
            };
            failed[decl.index()] = failure.is_some();
            failures.extend(failure);
        }
        failures
    }
}

fn first_failure(
    code: &Bytecode,
    mut next: usize,
    end: usize,
    words: &mut [u64],
    outputs: &mut [u64],
) -> Option<Failure> {
    loop {
        let Stop { step, fault } = execute(&code.steps[..end], next, words, outputs).err()?;
        // An operation without a site reports nothing, as in the other engines.
        let Ok(found) = code.checks.binary_search_by_key(&step, |check| check.step) else {
            next = step + 1;
            continue;
        };
        let check = &code.checks[found];
        let cause = match fault {
            Some(fault) => Cause::Fault { site: check.site, fault },
            None => {
                let mut details = [0; MAX_DETAILS];
                for (detail, register) in details.iter_mut().zip(&check.details) {
                    *detail = words[*register as usize];
                }
                Cause::Unmet { site: check.site, details }
            }
        };
        return Some(Failure { decl: check.decl, cause });
    }
}

/// A step that failed: an operation with its fault, or a requirement.
struct Stop {
    step: usize,
    fault: Option<Fault>,
}

fn execute(
    steps: &[Step],
    mut next: usize,
    words: &mut [u64],
    outputs: &mut [u64],
) -> Result<(), Stop> {
    macro_rules! word {
        ($register:expr) => {
            words[$register as usize]
        };
    }
    macro_rules! float {
        ($register:expr) => {
            f64::from_bits(word!($register))
        };
    }
    macro_rules! int {
        ($register:expr) => {
            word!($register).cast_signed()
        };
    }
    let mut work = 0;
    while let Some(current) = steps.get(next) {
        let step = next;
        let stop = move |fault| Stop { step, fault: Some(fault) };
        next += 1;
        match *current {
            Step::FAdd { dst, a, b } => {
                word!(dst) = float::add(float!(a), float!(b)).map_err(stop)?.to_bits()
            }
            Step::FSub { dst, a, b } => {
                word!(dst) = float::sub(float!(a), float!(b)).map_err(stop)?.to_bits()
            }
            Step::FMul { dst, a, b } => {
                word!(dst) = float::mul(float!(a), float!(b)).map_err(stop)?.to_bits()
            }
            Step::FDiv { dst, a, b } => {
                word!(dst) = float::div(float!(a), float!(b)).map_err(stop)?.to_bits()
            }
            Step::FMin { dst, a, b } => word!(dst) = float::min(float!(a), float!(b)).to_bits(),
            Step::FMax { dst, a, b } => word!(dst) = float::max(float!(a), float!(b)).to_bits(),
            Step::FCmp { cmp, dst, a, b } => word!(dst) = cmp.holds(float!(a), float!(b)).into(),
            Step::IAdd { dst, a, b } => {
                word!(dst) = int::add(int!(a), int!(b)).map_err(stop)? as u64
            }
            Step::ISub { dst, a, b } => {
                word!(dst) = int::sub(int!(a), int!(b)).map_err(stop)? as u64
            }
            Step::IMul { dst, a, b } => {
                word!(dst) = int::mul(int!(a), int!(b)).map_err(stop)? as u64
            }
            Step::ICmp { cmp, dst, a, b } => word!(dst) = cmp.holds(int!(a), int!(b)).into(),
            Step::Select { dst, cond, a, b } => {
                word!(dst) = word!(if word!(cond) != 0 { a } else { b })
            }
            Step::Eval { op, dst, args: [a, b, c, d] } => {
                word!(dst) = op.eval([word!(a), word!(b), word!(c), word!(d)]).map_err(stop)?;
            }
            Step::Move { dst, src } => word!(dst) = word!(src),
            Step::Set { dst, word } => word!(dst) = word,
            Step::Require { cond } => {
                if word!(cond) == 0 {
                    return Err(Stop { step, fault: None });
                }
            }
            Step::Load { dst, index, last, base } => {
                word!(dst) = words[base + word!(index).min(last.into()) as usize]
            }
            Step::Store { src, index, last, base } => {
                let position = base + word!(index).min(last.into()) as usize;
                words[position] = word!(src);
            }
            Step::Jump { to } => next = to as usize,
            Step::JumpIf { cond, to } => {
                if word!(cond) != 0 {
                    next = to as usize;
                }
            }
            Step::JumpUnless { cond, to } => {
                if word!(cond) == 0 {
                    next = to as usize;
                }
            }
            Step::Enter { index, end, to } => {
                if int!(index) >= int!(end) {
                    next = to as usize;
                }
            }
            Step::Repeat { index, end, to } => {
                let count = int!(index) + 1;
                word!(index) = count as u64;
                if count < int!(end) {
                    work += next - to as usize;
                    next = to as usize;
                    if work > POLLED_STEPS {
                        if interrupt::is_requested() {
                            break;
                        }
                        work = 0;
                    }
                }
            }
            Step::Output { slot, src } => outputs[slot as usize] = word!(src),
            Step::OutputArray { slot, len, base } => {
                outputs[slot as usize..][..len as usize]
                    .copy_from_slice(&words[base..][..len as usize]);
            }
        }
    }
    Ok(())
}
