//! What a kernel calls at the edges of a region, to run it for as few lanes as pays.
//!
//! Packing exchanges lanes that the region needs with earlier ones that it does not, in every
//! column that crosses the region's edge, and lowers the count of lanes. Leaving the region undoes
//! the exchanges, so nothing outside it can tell.
//!
//! How long a loop will go on is unknown. It packs once the work wasted since it last did has
//! grown to what packing costs, which is never worse than twice the best choice.
#![allow(unsafe_code)]

use gcl_runtime::Width;

use super::frame::Layout;
use super::plan::{ALL_FLAGGED, COUNT, FLAGS, IS_WATCHED, PASSES, Place, Region, WORK};
use super::{FEWEST_LANES, MOST_LANES};
use crate::callbacks::{self, POLLED_CYCLES};
use crate::scalar::WORD;

/// Cycles to exchange two lanes of one column and to undo that, and to look at one lane.
const EXCHANGE: f64 = 8.0;
const SEARCH: f64 = 4.0;

/// The cycles of a pass beside those of its body.
const LEAST_PASS: f64 = 50.0;

/// A loop drops flagged lanes after this many passes.
const FLAG_PASSES: u64 = 4;

/// A region's places, as words from the start of the frame.
pub struct Packer {
    width: Width,
    /// The words in the frame.
    len: usize,
    lanes: usize,
    mask: usize,
    flags: usize,
    /// The count of lanes on entry, the number of exchanges, and the cycles wasted.
    state: usize,
    log: usize,
    /// The start of each column to move. Without any, the region never packs.
    columns: Box<[u32]>,
    cost: f64,
}

impl Packer {
    pub fn new(region: &Region, layout: Layout, width: Width) -> Packer {
        let Place::Column(mask) = region.mask else { unreachable!("columns have been assigned") };
        let word = |column: usize| layout.column(column) / WORD;
        let packing = region.packing.as_ref().filter(|_| layout.lanes > FEWEST_LANES);
        let columns = packing.iter().flat_map(|packing| packing.columns.iter().cloned().flatten());
        Packer {
            width,
            len: layout.bytes / WORD,
            lanes: layout.lanes,
            mask: word(mask),
            flags: word(FLAGS),
            state: layout.slot(region.state) / WORD,
            log: packing.map_or(0, |packing| word(packing.log)),
            columns: columns.map(|column| word(column) as u32).collect(),
            cost: packing.map_or(0.0, |packing| packing.cost),
        }
    }

    #[inline(always)]
    fn enter(&self, frame: &mut [u64]) -> bool {
        let count = frame[COUNT.0];
        frame[self.state..][..3].copy_from_slice(&[count, 0, 0]);
        self.drop_flagged(frame);
        self.narrow(frame)
    }

    #[inline(always)]
    fn next_pass(&self, frame: &mut [u64]) -> bool {
        frame[PASSES.0] += 1;
        if frame[PASSES.0].is_multiple_of(FLAG_PASSES) {
            self.drop_flagged(frame);
        }
        frame[WORK.0] += (LEAST_PASS + self.cost) as u64 * frame[COUNT.0] / FEWEST_LANES as u64;
        if frame[WORK.0] > POLLED_CYCLES as u64 {
            let is_watched = frame[IS_WATCHED.0];
            frame[ALL_FLAGGED.0] |= callbacks::poll(&mut frame[WORK.0], is_watched);
        }
        self.narrow(frame)
    }

    #[inline(always)]
    fn drop_flagged(&self, frame: &mut [u64]) {
        let count = frame[COUNT.0] as usize;
        let (before, rest) = frame.split_at_mut(self.mask);
        for (mask, &flag) in rest[..count].iter_mut().zip(&before[self.flags..][..count]) {
            *mask = if flag == 0 { *mask } else { 0 };
        }
    }

    /// Tells whether any lane needs the body, and packs if that pays.
    #[inline(always)]
    fn narrow(&self, frame: &mut [u64]) -> bool {
        let count = frame[COUNT.0] as usize;
        let mut sums = [0u64; FEWEST_LANES];
        for group in frame[self.mask..][..count].as_chunks::<FEWEST_LANES>().0 {
            sums = std::array::from_fn(|lane| sums[lane].wrapping_sub(group[lane]));
        }
        let live = (sums.into_iter().fold(0, u64::wrapping_add) as usize).min(count);
        if live == 0 || frame[ALL_FLAGGED.0] != 0 {
            return false;
        }
        let needed = live.next_multiple_of(FEWEST_LANES);
        if needed < count && !self.columns.is_empty() {
            let spare = (count - needed) as f64;
            let waste = f64::from_bits(frame[self.state + 2]) + spare / 8.0 * self.cost;
            let exchanges = live as f64 * spare / count as f64;
            let pays =
                waste > exchanges * self.columns.len() as f64 * EXCHANGE + count as f64 * SEARCH;
            frame[self.state + 2] = if pays { 0 } else { waste.to_bits() };
            if pays {
                self.pack(frame, needed);
            }
        }
        true
    }

    #[inline(never)]
    fn pack(&self, frame: &mut [u64], needed: usize) {
        let mask = &frame[self.mask..][..frame[COUNT.0] as usize];
        let [mut holes, mut movers] = [[0u16; MOST_LANES]; 2];
        let list = |list: &mut [u16; MOST_LANES], lanes: std::ops::Range<usize>, is_live: bool| {
            lanes.fold(0, |len, lane| {
                list[len % MOST_LANES] = lane as u16;
                len + usize::from((mask[lane] != 0) == is_live)
            })
        };
        let len =
            list(&mut holes, 0..needed, false).min(list(&mut movers, needed..mask.len(), true));
        // Each exchange uses up a lane beyond the new count, so the log has room for all.
        let first = frame[self.state + 1] as usize;
        for (entry, at) in frame[self.log + first..][..len].iter_mut().zip(0..) {
            *entry = u64::from(holes[at]) << 32 | u64::from(movers[at]);
        }
        self.exchange(frame, first..first + len);
        (frame[self.state + 1], frame[COUNT.0]) = ((first + len) as u64, needed as u64);
    }

    fn leave(&self, frame: &mut [u64]) {
        let logged = frame[self.state + 1] as usize;
        if logged > 0 {
            self.exchange(frame, (0..logged).rev());
        }
        frame[COUNT.0] = frame[self.state];
    }

    fn exchange(&self, frame: &mut [u64], entries: impl Iterator<Item = usize> + Clone) {
        let (front, log) = frame.split_at_mut(self.log);
        let (log, back) = log.split_at_mut(self.lanes);
        for &start in &self.columns {
            let column = match (start as usize).checked_sub(self.log + self.lanes) {
                Some(start) => &mut back[start..][..self.lanes],
                None => &mut front[start as usize..][..self.lanes],
            };
            entries
                .clone()
                .for_each(|at| column.swap((log[at] >> 32) as usize, log[at] as u32 as usize));
        }
    }

    /// # Safety
    /// `frame` is that of the kernel, which does not run meanwhile.
    unsafe fn frame<'a>(&self, frame: *mut u64) -> &'a mut [u64] {
        // SAFETY: The caller's promise, and the layout gave the length.
        unsafe { std::slice::from_raw_parts_mut(frame, self.len) }
    }
}

/// Returns 1 if some lane needs the region, which must then be left by [`leave`].
///
/// # Safety
/// `frame` is that of the calling kernel, for which `packer` was made.
pub unsafe extern "C" fn enter(frame: *mut u64, packer: &Packer) -> u64 {
    // SAFETY: The caller's promise.
    let frame = unsafe { packer.frame(frame) };
    packer
        .width
        .run(
            #[inline(always)]
            || packer.enter(frame),
        )
        .into()
}

/// Returns 1 if some lane needs another pass.
///
/// # Safety
/// As for [`enter`].
pub unsafe extern "C" fn next_pass(frame: *mut u64, packer: &Packer) -> u64 {
    // SAFETY: The caller's promise.
    let frame = unsafe { packer.frame(frame) };
    packer
        .width
        .run(
            #[inline(always)]
            || packer.next_pass(frame),
        )
        .into()
}

/// # Safety
/// As for [`enter`].
pub unsafe extern "C" fn leave(frame: *mut u64, packer: &Packer) {
    // SAFETY: The caller's promise.
    packer.leave(unsafe { packer.frame(frame) });
}
