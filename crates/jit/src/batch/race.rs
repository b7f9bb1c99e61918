//! Finds out, in a long run, whether the one-point code is quicker than the kernel.
//!
//! It can be: its arrays are an eighth of the size or less, it is vectorised along the model's own
//! axes, and it waits for no other lane. The two give the same bits, so only time can tell them
//! apart. Trials grow rarer as the run goes on.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use gcl_mir::Program;

use crate::{PointCode, VectorOptions, on_large_stack};

/// Trials start once a run has lasted this many times as long as compiling its kernel.
const PATIENCE: u32 = 40;

/// The share of the kernel's time within which the one-point code wins a trial.
pub const WINNING_SHARE: f64 = 0.9;

/// The one-point code, which all machines share.
pub struct Rival {
    wait: Duration,
    code: OnceLock<Option<PointCode>>,
}

impl Rival {
    pub fn new(compile_time: Duration) -> Rival {
        Rival { wait: compile_time * PATIENCE, code: OnceLock::new() }
    }

    pub fn code(&self, program: &Program, options: VectorOptions) -> Option<&PointCode> {
        let compile = || PointCode::compile_with(program, &options).ok();
        self.code.get_or_init(|| on_large_stack(compile)).as_ref()
    }
}

/// One machine's trials.
pub struct Race {
    start: Instant,
    runs: u64,
    next_trial: u64,
    /// The trials in a row that the one-point code has won.
    wins: u32,
}

impl Race {
    pub fn new() -> Race {
        Race { start: Instant::now(), runs: 0, next_trial: 1, wins: 0 }
    }

    /// Counts a run, and tells whether it is to be a trial.
    pub fn is_trial(&mut self, rival: &Rival) -> bool {
        self.runs += 1;
        if self.runs < self.next_trial {
            return false;
        }
        let is_due = self.start.elapsed() > rival.wait;
        self.next_trial = if is_due { 4 * self.runs } else { self.runs + self.runs.div_ceil(2) };
        is_due
    }

    /// Another program may have held up one trial, so a win is tried again at once.
    pub fn record(&mut self, has_won: bool) {
        self.wins = if has_won { self.wins + 1 } else { 0 };
        if (1..3).contains(&self.wins) {
            self.next_trial = self.runs + 1;
        }
    }

    pub fn prefers_points(&self) -> bool {
        self.wins >= 3
    }
}
