//! The ways to compute a key.

/// The operation of [`ExprKind::KeyOf`](super::ExprKind::KeyOf). The axis is that of the
/// expression's type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum KeyOp {
    /// The first position of the least of the operand's scalars or Ints.
    ArgMin,
    /// The first position of the greatest.
    ArgMax,
    /// An Int as a position. It fails outside the axis.
    Checked,
    /// The largest coordinate at or below a scalar. It fails if there is none.
    Floor,
    /// The smallest coordinate at or above a scalar. It fails if there is none.
    Ceil,
    /// The closest coordinate; of two, that at the earlier position.
    Nearest,
    /// A key of a nat index, moved up on one that is large enough. With 0 it may be indexed.
    Shift(u32),
}
