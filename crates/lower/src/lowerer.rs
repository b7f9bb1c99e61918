//! The state that all parts of the lowering share. Each other module adds methods to it.

use std::sync::Arc;

use cranelift_entity::SecondaryMap;
use gcl_graph::Graph;
use gcl_graph::types::{IndexId, IndexKind};
use gcl_graph::{DeclId, ExprId, LocalId};
use gcl_mir::{Array, Block, Builder, Piece, Ty, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::conditions::Splitter;
use crate::error::{MAX_HANDLED_LEAVES, MAX_PROGRAM_WORDS, Problem, Result};
use crate::memory::Parts;
use crate::recurrence::Recurrence;
use crate::{Constants, Layout, Layouts, Request};

pub(crate) struct Lowerer<'a> {
    pub graph: &'a Graph,
    pub layouts: Layouts<'a>,
    /// It folds, which recognises constant tables and keeps subscript arithmetic short.
    pub code: Builder,
    /// Instructions that cannot fail, to run once ahead of the declaration under construction.
    pub prologue: Block,
    /// How many arrays have their final contents before that declaration starts.
    pub finished_arrays: usize,
    array_words: u64,
    pub constants: Constants,
    /// The values of the declarations lowered so far.
    pub decls: SecondaryMap<DeclId, Parts>,
    /// See [`Request::failed`].
    pub failed: FxHashSet<DeclId>,
    pub locals: SecondaryMap<LocalId, Parts>,
    /// The `unfold` whose body is being lowered.
    pub recurrence: Option<Recurrence>,
    /// The values that the first member of a cycle has computed for the others.
    pub waiting: FxHashMap<DeclId, Parts>,
    /// The items of scalars that the open groups have in hand, by member and position.
    pub group_items: FxHashMap<(DeclId, Value), Parts>,
    /// The numbers of the sites that belong to each member of a group, ascending.
    pub member_sites: Vec<(std::ops::Range<usize>, DeclId)>,
    /// The source's values for the literals that became inputs.
    pub literals: Vec<u64>,
    /// How many bounds are being evaluated inside one another.
    pub open_bounds: usize,
    /// The bounds that have folded to a number.
    pub limits: FxHashMap<ExprId, Vec<Value>>,
    /// Whether each `integrate` met its event and when, by the condition.
    pub events: FxHashMap<ExprId, [Value; 2]>,
    /// The tables of the data that have been lowered.
    pub data: FxHashMap<ExprId, Parts>,
    /// Whether the knots at an array, offset and length increase, as far as this declaration knows.
    pub increasing: FxHashMap<(Array, u64, u32), Value>,
    /// The most passes that the loops so far make, within one pass of the loop being lowered.
    pub passes: u64,
    /// Whether this is a trial of a search or of a step, to which asserts do not apply.
    pub in_trial: bool,
    /// Whether the code may be differentiated. See [`Request::differentiable`].
    pub is_differentiable: bool,
    /// See [`Request::explains`].
    pub notes: Option<crate::Notes>,
    pub splitter: Splitter<'a>,
    /// See [`MAX_HANDLED_LEAVES`].
    handled_leaves: usize,
    labels: FxHashMap<IndexId, Arc<[String]>>,
}

impl<'a> Lowerer<'a> {
    pub fn new(graph: &'a Graph, request: &Request) -> Self {
        Lowerer {
            graph,
            layouts: Layouts::new(&graph.types),
            code: Builder::folding(),
            prologue: Block::new(),
            finished_arrays: 0,
            array_words: 0,
            constants: request.constants,
            failed: request.failed.iter().copied().collect(),
            decls: SecondaryMap::new(),
            locals: SecondaryMap::new(),
            recurrence: None,
            waiting: FxHashMap::default(),
            group_items: FxHashMap::default(),
            member_sites: Vec::new(),
            literals: Vec::new(),
            open_bounds: 0,
            limits: FxHashMap::default(),
            events: FxHashMap::default(),
            data: FxHashMap::default(),
            increasing: FxHashMap::default(),
            passes: 0,
            in_trial: false,
            is_differentiable: request.differentiable,
            notes: request.explains.then(Default::default),
            splitter: Splitter::new(graph, request.conditions.map_or(0, |it| it.most_elements)),
            handled_leaves: 0,
            labels: FxHashMap::default(),
        }
    }

    pub fn layout(&mut self, expr: ExprId) -> Result<Arc<Layout>> {
        self.layouts.of(self.graph[expr].ty)
    }

    /// Counts a value towards the size of the program, which grows with each of its leaves.
    pub fn count_leaves(&mut self, layout: &Layout) -> Result<()> {
        self.handled_leaves += layout.leaves.len().saturating_sub(1);
        if self.handled_leaves > MAX_HANDLED_LEAVES {
            return Err(Problem::TooManyHandledLeaves);
        }
        Ok(())
    }

    /// Sends what `build` emits to the prologue.
    pub fn in_prologue<T>(&mut self, build: impl FnOnce(&mut Self) -> T) -> T {
        let open = self.code.open_branch();
        let built = build(self);
        self.prologue.extend(self.code.close_branch(open, Vec::new()).body);
        built
    }

    /// Fails with `message` whenever evaluation gets here.
    pub fn fail(&mut self, message: impl Into<String>) {
        let never = self.code.program.boolean(false);
        self.code.require(never, &[], vec![text(message)]);
    }

    pub fn scratch_array(&mut self, ty: Ty, len: u32) -> Result<Array> {
        self.count_words(len as usize).map(|()| self.code.scratch(ty, len))
    }

    pub fn constant_array(&mut self, ty: Ty, words: Vec<u64>) -> Result<Array> {
        self.count_words(words.len()).map(|()| self.code.table(ty, words))
    }

    fn count_words(&mut self, len: usize) -> Result<()> {
        self.array_words += len as u64;
        if self.array_words > MAX_PROGRAM_WORDS { Err(Problem::ProgramTooLarge) } else { Ok(()) }
    }

    /// The start of a message about the element of `layout` that is its first detail.
    pub fn position_pieces(&mut self, mut layout: &Layout) -> Vec<Piece> {
        let mut pieces = Vec::new();
        while let crate::Form::Indexed { index, item, .. } = &layout.form {
            pieces.extend([text("at "), self.position_piece(*index, item.elements), text(": ")]);
            layout = item;
        }
        pieces
    }

    /// Names the position on `index` of the flat subscript that is a message's first detail.
    pub fn position_piece(&mut self, index: IndexId, stride: u32) -> Piece {
        let axis = &self.graph.types[index];
        let names = match &axis.kind {
            IndexKind::Named(labels) => {
                Some(self.labels.entry(index).or_insert_with(|| labels[..].into()).clone())
            }
            IndexKind::Range(_) | IndexKind::Nat => None,
        };
        Piece::Position { detail: 0, stride: stride.into(), len: axis.size.into(), names }
    }
}

pub(crate) fn text(words: impl Into<String>) -> Piece {
    Piece::Text(words.into())
}
