//! How often each operation reads the elements of its operands.

use gcl_graph::{ExprId, ExprKind, Graph, MatrixOp, Reduction};

pub(super) enum Reading {
    /// It reads only the axes.
    Shape,
    Once,
    /// Once, and it adds elements together.
    Summed,
    Uneven(Obstacle),
}

/// Why a use cannot be counted.
#[derive(Clone, Copy)]
pub(super) enum Obstacle {
    Subscript,
    Default,
    Iterate,
    Integrate,
    Interp,
    Search,
    Repeats(MatrixOp),
    Skips(MatrixOp),
    RunningTotals,
    State,
    PartOfResult,
}

impl Obstacle {
    /// The reason, and what to do about it.
    pub fn explain(self) -> (String, &'static str) {
        let copy = "consume it in a node of its own, and use that node here";
        let (reason, help) = match self {
            Obstacle::Subscript => (
                "this subscript is not known to name one element",
                "subscript it with labels, loop variables and consts that lie on its axes",
            ),
            Obstacle::Default => ("a default can be replaced", "make this param a `node`"),
            Obstacle::Iterate => (
                "the passes of `iterate` are counted only as it runs",
                "put it in the initial state, or consume it in a node of its own",
            ),
            Obstacle::Search => ("`min:`, `max:` and `start:` only guide a search", copy),
            Obstacle::Integrate => (
                "the steps of `integrate` are counted only as it runs",
                "put it in the initial state, or consume it in a node of its own",
            ),
            Obstacle::Interp => ("`interp` reads only some elements", copy),
            Obstacle::Repeats(op) => {
                return (format!("`{}` reads an element several times", op.name()), copy);
            }
            Obstacle::Skips(op) => return (format!("`{}` drops some elements", op.name()), copy),
            Obstacle::RunningTotals => (
                "each result of this recurrence may hold those before it, and they are added up",
                "aggregate its source, or make the recurrence a node of its own",
            ),
            Obstacle::State => ("a pass of this loop may use its state more than once", copy),
            Obstacle::PartOfResult => (
                "only a part of this result is taken",
                "make the whole result a node of its own, and take the part from that",
            ),
        };
        (reason.to_owned(), help)
    }
}

/// How `kind` reads the child at `position`.
pub(super) fn reading(graph: &Graph, kind: &ExprKind, position: usize) -> Reading {
    match kind {
        ExprKind::Reduce { op: Reduction::Count, .. } => Reading::Shape,
        ExprKind::Reduce { op: Reduction::Sum | Reduction::Mean, .. } => Reading::Summed,
        ExprKind::Interp { args, .. } if position >= args.len() / 2 => {
            Reading::Uneven(Obstacle::Interp)
        }
        // Its children begin with the initial state and the limit.
        ExprKind::Iterate(_) if position > 1 => Reading::Uneven(Obstacle::Iterate),
        // The residual comes last, and counts once, at the solution.
        ExprKind::Root(root) if position < root.guides().count() => {
            Reading::Uneven(Obstacle::Search)
        }
        ExprKind::Integrate(_) if position > 0 => Reading::Uneven(Obstacle::Integrate),
        ExprKind::Event { .. } => Reading::Shape,
        ExprKind::Matrix { op, args } => matrix(graph, *op, args, position),
        _ => Reading::Once,
    }
}

fn matrix(graph: &Graph, op: MatrixOp, args: &[ExprId], position: usize) -> Reading {
    use MatrixOp::*;
    match op {
        Nrows | Ncols => Reading::Shape,
        Transpose | Diag | Nvals | EwiseAdd | EwiseMul => Reading::Once,
        Product | Norm | Dot | ReduceRows | ReduceCols | Reduce => Reading::Summed,
        // An element is read once for each row or column of the other operand.
        Matmul if graph.types.axes(graph[args[1 - position]].ty).0.len() == 1 => Reading::Summed,
        Mask if position == 0 => Reading::Once,
        Matmul | Outer | Cross | Solve | Inverse | Det => Reading::Uneven(Obstacle::Repeats(op)),
        Trace | PickAny | Mask => Reading::Uneven(Obstacle::Skips(op)),
    }
}
