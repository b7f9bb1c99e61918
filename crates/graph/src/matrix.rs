//! The operations on whole vectors and matrices.

macro_rules! operations {
    ($($variant:ident $name:literal,)*) => {
        /// The operations of [`ExprKind::Matrix`](super::ExprKind::Matrix). The type of the elements
        /// selects the semiring: `Bool`, `Int`, a scalar, or `MinPlus`, which is the only union
        /// that is added or multiplied. Its constructors are `NoPath`, then `Path`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum MatrixOp {
            $($variant,)*
        }

        impl MatrixOp {
            /// Every operation.
            pub const ALL: &[MatrixOp] = &[$(MatrixOp::$variant,)*];

            /// The name in source and in failure messages.
            pub fn name(self) -> &'static str {
                match self {
                    $(MatrixOp::$variant => $name,)*
                }
            }
        }
    };
}

operations! {
    Product "product", Norm "norm", Dot "dot", Matmul "matmul", Transpose "transpose",
    Trace "trace", Outer "outer", Cross "cross", Solve "solve", Inverse "inverse", Det "det",
    Diag "diag", PickAny "pick_any", ReduceRows "reduce_rows", ReduceCols "reduce_cols",
    Reduce "reduce", Nrows "nrows", Ncols "ncols", Nvals "nvals", EwiseAdd "ewise_add",
    EwiseMul "ewise_mul", Mask "mask",
}
