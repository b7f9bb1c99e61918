//! Look-ups at subscripts that vary.
//!
//! Gather instructions are slow on most processors. A short table is permuted in registers where
//! that is possible. Otherwise the words that share an index are copied side by side, and each lane
//! reads its row two words at a time.

use std::sync::Arc;

use gcl_mir::Cmp;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::code::{Base, Class, Inst, Op, Val, WordOp};
use super::lower::{Lowering, Parts};
use crate::kernel::frame::Aligned;
use crate::kernel::plan::{Elements, LaneInst, LaneOp, Reg, Words};
use crate::scalar::WORD;

/// The longest table that is permuted.
const PERMUTED: u32 = 32;

/// The most words in a row.
const MAX_ROW: usize = 8;

/// A table, and the shift with which it is read.
type Field<'a> = (&'a Arc<[u64]>, i64);

/// The data that a kernel's lane loops point to.
#[derive(Default)]
pub struct Tables {
    kept: Vec<Arc<[u64]>>,
    /// By the number of rows, and the address and the shift of each field.
    rows: FxHashMap<(u32, Vec<FieldKey>), Aligned>,
}

type FieldKey = (i64, i64);

impl Tables {
    pub fn address(&mut self, words: &Arc<[u64]>) -> i64 {
        self.kept.push(words.clone());
        words.as_ptr().expose_provenance() as i64
    }

    /// The address of `len` rows of `width` words.
    fn rows(&mut self, fields: &[Field<'_>], len: u32, width: usize) -> i64 {
        let key = fields.iter().map(|(words, shift)| (self.address(words), *shift)).collect();
        let words = self.rows.entry((len, key)).or_insert_with(|| {
            // There is room to read a pair from the last word.
            let mut words = Aligned::new(len as usize * width + 1);
            for (row, index) in words.chunks_mut(width).zip(0..len) {
                row.iter_mut().zip(fields).for_each(|(word, field)| *word = entry(*field, index));
            }
            words
        });
        words.as_ptr().expose_provenance() as i64
    }
}

fn entry((words, shift): Field<'_>, index: u32) -> u64 {
    words.get(i64::from(index).wrapping_add(shift) as usize).copied().unwrap_or(0)
}

impl Lowering<'_> {
    /// Lowers the look-up that starts `insts`, with the later ones that can share its row.
    pub(super) fn look_up(&mut self, insts: &[LaneInst]) {
        let LaneInst::LookUp { dst, array, index, len, shift } = &insts[0] else { return };
        if self.regs.contains_key(dst) {
            return;
        }
        let (start, scale, lane_bytes) = match array {
            Elements::Shared(Words::Table(words)) if self.has_masks() && *len <= PERMUTED => {
                return self.permute(*dst, (words, *shift), *index, *len);
            }
            Elements::Shared(Words::Table(_)) => return self.look_up_tables(insts, *index, *len),
            Elements::Shared(words) => (self.start(words), 1, 0),
            Elements::Columns(first) => {
                ((Base::Cursor, self.layout.column(*first) as i64), self.layout.lanes, WORD as i32)
            }
        };
        self.rows(&[*dst], start, (*index, scale), lane_bytes);
    }

    fn look_up_tables(&mut self, insts: &[LaneInst], shared: Reg, rows: u32) {
        let (mut dsts, mut fields) = (Vec::new(), Vec::new());
        for inst in insts {
            if let LaneInst::LookUp {
                dst,
                array: Elements::Shared(Words::Table(words)),
                index,
                len,
                shift,
            } = inst
                && (*index, *len) == (shared, rows)
                && dsts.len() < MAX_ROW
            {
                dsts.push(*dst);
                fields.push((words, *shift));
            }
        }
        let width = fields.len().next_power_of_two();
        let start = (Base::None, self.tables.rows(&fields, rows, width));
        self.rows(&dsts, start, (shared, width), 0);
    }

    /// Reads consecutive words, from `scale` words times the index after the start.
    fn rows(
        &mut self,
        dsts: &[Reg],
        start: (Base, i64),
        (index, scale): (Reg, usize),
        lane_bytes: i32,
    ) {
        let mut results = vec![Parts::new(); dsts.len()];
        for part in 0..self.vectors {
            let skipped = (part * self.options.lanes()) as i64 * i64::from(lane_bytes);
            let mut base = self.b.int(start.1 + skipped);
            if start.0 != Base::None {
                let origin = self.b.op(Op::Address(start.0), &[], Class::Word);
                base = self.b.word(WordOp::Add, &[origin, base]);
            }
            let mut index = self.regs[&index][part];
            if scale > 1 {
                index = self.b.lane(LaneOp::ShiftLeft(scale.ilog2() as u8), &[index]);
            }
            let words: SmallVec<_> = dsts.iter().map(|_| self.b.fresh(Class::Vector)).collect();
            results.iter_mut().zip(&words).for_each(|(parts, word)| parts.push(*word));
            self.b.push(Inst::Rows { dsts: words, base, index, lane_bytes });
        }
        self.regs.extend(dsts.iter().copied().zip(results));
    }

    fn permute(&mut self, dst: Reg, field: Field<'_>, index: Reg, len: u32) {
        let rows: Vec<Val> = (0..len.next_multiple_of(16) / 8)
            .map(|row| self.b.row(std::array::from_fn(|at| entry(field, 8 * row + at as u32))))
            .collect();
        let parts = self.regs[&index].clone().into_iter().map(|index| {
            let low = self.b.op(Op::Permute, &[rows[0], rows[1], index], Class::Vector);
            let &[_, _, third, fourth] = &rows[..] else { return low };
            let high = self.b.op(Op::Permute, &[third, fourth, index], Class::Vector);
            let args = [index, self.b.splat(16)];
            let is_low = self.op(LaneOp::ICmp(Cmp::Lt), &args);
            self.op(LaneOp::Select, &[is_low, low, high])
        });
        let parts = parts.collect();
        self.regs.insert(dst, parts);
    }
}
