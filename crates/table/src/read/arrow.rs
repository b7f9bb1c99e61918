//! The units of durations in a Parquet file.
//!
//! Parquet has no such type. Arrow stores a count, and its unit in a schema among the metadata: a
//! FlatBuffers message in Base64. The few fields needed are read here, in place of all of Arrow.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

/// Positions of fields in the tables of Arrow's `Message.fbs` and `Schema.fbs`.
const MESSAGE_HEADER: usize = 2;
const SCHEMA_FIELDS: usize = 1;
const FIELD_TYPE_TAG: usize = 2;
const FIELD_TYPE: usize = 3;
const FIELD_CHILDREN: usize = 5;
const DURATION_UNIT: usize = 0;
const DURATION_TAG: u8 = 18;

/// For each column, the nanoseconds in a step if it is a duration. `None` for a damaged schema.
pub(super) fn duration_steps(encoded: &str) -> Option<Vec<Option<i128>>> {
    let bytes = STANDARD.decode(encoded).ok()?;
    // A length comes first, and in all but the oldest files a mark before that.
    let buffer = Buffer(bytes.strip_prefix(&[0xFF; 4]).unwrap_or(&bytes).get(4..)?);
    let schema = buffer.follow(buffer.field(buffer.follow(0)?, MESSAGE_HEADER)?)?;
    let (mut waiting, mut steps) = (buffer.tables(schema, SCHEMA_FIELDS)?, Vec::new());
    // Offsets could lead to one field many times, so the work is bounded by the size.
    let mut allowance = bytes.len();
    while let Some(field) = waiting.pop() {
        let children = buffer.tables(field, FIELD_CHILDREN)?;
        allowance = allowance.checked_sub(children.len())?;
        let tag = buffer.field(field, FIELD_TYPE_TAG).and_then(|at| buffer.bytes(at));
        if tag == Some([DURATION_TAG]) {
            let duration = buffer.follow(buffer.field(field, FIELD_TYPE)?)?;
            let unit = buffer.field(duration, DURATION_UNIT).map_or(Some(1), |at| buffer.short(at));
            steps.push(Some(*[1_000_000_000, 1_000_000, 1_000, 1].get(unit?)?));
        } else if children.is_empty() {
            steps.push(None);
        }
        waiting.extend(children);
    }
    steps.reverse();
    Some(steps)
}

struct Buffer<'a>(&'a [u8]);

impl Buffer<'_> {
    fn bytes<const N: usize>(&self, at: usize) -> Option<[u8; N]> {
        self.0.get(at..)?.first_chunk().copied()
    }

    fn short(&self, at: usize) -> Option<usize> {
        Some(u16::from_le_bytes(self.bytes(at)?).into())
    }

    fn follow(&self, at: usize) -> Option<usize> {
        at.checked_add(u32::from_le_bytes(self.bytes(at)?) as usize)
    }

    /// Where a field of a table is, unless it has its default.
    fn field(&self, table: usize, position: usize) -> Option<usize> {
        let layout =
            table.checked_add_signed(-(i32::from_le_bytes(self.bytes(table)?) as isize))?;
        let entry = 4 + 2 * position;
        let offset = if entry < self.short(layout)? { self.short(layout + entry)? } else { 0 };
        (offset > 0).then_some(table + offset)
    }

    /// The tables in a field that is a list of them.
    fn tables(&self, table: usize, position: usize) -> Option<Vec<usize>> {
        let Some(field) = self.field(table, position) else { return Some(Vec::new()) };
        let list = self.follow(field)?;
        let count = u32::from_le_bytes(self.bytes(list)?) as usize;
        (1..=count).map(|item| self.follow(list + 4 * item)).collect()
    }
}
