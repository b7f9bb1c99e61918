//! Shares the blocks of one chunk among threads.
//!
//! Threads usually take whole chunks. That would leave most of them idle in a short run of a slow
//! model, so every run starts with all of them on one chunk, and they part once that is not needed.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::LaneFailure;
use crate::feed::Origin;
use crate::schedule::lock;

/// One evaluation of a chunk: `len` samples from `first` on.
#[derive(Clone, Copy)]
pub struct Task {
    pub source: Origin,
    pub first: u64,
    pub len: usize,
}

/// The results of the samples from `offset` on in a chunk, with a column for each watched slot.
pub struct Block {
    pub offset: usize,
    pub words: Vec<u64>,
    pub failures: Vec<LaneFailure>,
}

#[derive(Default)]
pub struct Crew {
    board: Mutex<Board>,
    changed: Condvar,
}

#[derive(Default)]
struct Board {
    /// The task with the lanes of its blocks, and the offset of the next one to take.
    task: Option<(Task, usize)>,
    next: usize,
    running: usize,
    done: Vec<Block>,
    is_dismissed: bool,
}

/// A block that is being worked on. It is handed in even after a panic, so that no thread waits.
struct Taken<'c>(&'c Crew, Option<Block>);

impl Drop for Taken<'_> {
    fn drop(&mut self) {
        let mut board = lock(&self.0.board);
        board.running -= 1;
        board.done.extend(self.1.take());
        self.0.changed.notify_all();
    }
}

impl Crew {
    /// Has all blocks evaluated, some by this thread. Gives those that were finished, in order.
    pub fn share(
        &self,
        task: Task,
        lanes: usize,
        mut evaluate: impl FnMut(usize) -> Option<Block>,
    ) -> Vec<Block> {
        let mut board = lock(&self.board);
        (board.task, board.next) = (Some((task, lanes)), 0);
        self.changed.notify_all();
        let is_over = |board: &Board| board.running == 0;
        let mut done = std::mem::take(&mut self.work(board, is_over, |_, at| evaluate(at)).done);
        done.sort_unstable_by_key(|block| block.offset);
        done
    }

    /// Evaluates blocks until the crew is dismissed.
    pub fn help(&self, evaluate: impl FnMut(Task, usize) -> Option<Block>) {
        drop(self.work(lock(&self.board), |board| board.is_dismissed, evaluate));
    }

    pub fn dismiss(&self) {
        lock(&self.board).is_dismissed = true;
        self.changed.notify_all();
    }

    fn work<'c>(
        &'c self,
        mut board: MutexGuard<'c, Board>,
        is_over: impl Fn(&Board) -> bool,
        mut evaluate: impl FnMut(Task, usize) -> Option<Block>,
    ) -> MutexGuard<'c, Board> {
        loop {
            let offset = board.next;
            if let Some((task, lanes)) = board.task.filter(|(task, _)| offset < task.len) {
                (board.next, board.running) = (offset + lanes, board.running + 1);
                drop(board);
                let mut taken = Taken(self, None);
                taken.1 = evaluate(task, offset);
                drop(taken);
                board = lock(&self.board);
            } else if is_over(&board) {
                return board;
            } else {
                board = self.changed.wait(board).unwrap_or_else(PoisonError::into_inner);
            }
        }
    }
}
