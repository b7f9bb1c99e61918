//! Finds the uses: which parts of use-once values a node consumes, and on which branches.
//!
//! The walk runs from a result back to what it is made of, asking for one part at a time. Loops
//! are unrolled, and a name that stands for an expression is followed anew at each mention.

mod control;

use std::ops::Range;
use std::rc::Rc;

use gcl_graph::types::{Type, TypeId};
use gcl_graph::{CalleeId, DeclId, DeclKind, ExprId, ExprKind, Graph, Iterate, LocalId, Subscript};
use gcl_syntax::Span;
use rustc_hash::{FxHashMap, FxHashSet};

use super::parts::{Parts, Step};
use super::reach::Reach;
use super::reading::{Obstacle, Reading, reading};
use super::tally::{Branch, Use};
use super::values::{Meaning, Scope, Value, Values};
use super::{MAX_WORK, Marks, STORED};

/// The most expressions and stand-ins between a node and a value that it consumes.
const MAX_DEPTH: usize = 800;

/// A use at `span` that cannot be counted because of what stands at `cause`.
pub(super) struct Refusal {
    pub span: Span,
    pub obstacle: Obstacle,
    pub cause: Span,
}

/// The circumstances under which an expression is consumed.
#[derive(Clone, Copy, Default)]
struct Site {
    branch: Option<usize>,
    through: Option<Span>,
    /// The subscripts and fields directly around the expression.
    picked: Option<Span>,
    obstacle: Option<(Obstacle, Span)>,
    /// Whether its elements are added together.
    summed: bool,
}

impl Site {
    fn behind(self, obstacle: Obstacle, cause: Span) -> Site {
        Site { obstacle: Some((obstacle, cause)), ..self }
    }
}

pub(super) struct Walk<'g> {
    graph: &'g Graph,
    marks: &'g Marks,
    reach: &'g Reach,
    values: Values<'g>,
    pub parts: Parts<'g>,
    pub uses: FxHashMap<DeclId, Vec<Use>>,
    pub refusals: FxHashMap<DeclId, Refusal>,
    pub branches: Vec<Branch>,
    /// The nodes that each call needs, apart from its output.
    needed: FxHashMap<ExprId, Rc<[ExprId]>>,
    /// The dag whose values are counted. Those of the dags that it calls have their own turn.
    owner: Option<CalleeId>,
    /// While a step is tried on its own: its state, and the uses of that if they can be counted.
    state: Option<(LocalId, Option<Vec<Use>>)>,
    depth: usize,
}

impl<'g> Walk<'g> {
    pub fn new(graph: &'g Graph, marks: &'g Marks, reach: &'g Reach) -> Self {
        Walk {
            graph,
            marks,
            reach,
            values: Values::new(graph),
            parts: Parts::new(&graph.types),
            uses: FxHashMap::default(),
            refusals: FxHashMap::default(),
            branches: Vec::new(),
            needed: FxHashMap::default(),
            owner: None,
            state: None,
            depth: 0,
        }
    }

    /// Notes what `id` consumes. Here and below, `None` means that a limit was passed.
    pub fn declaration(&mut self, id: DeclId) -> Option<()> {
        let decl = &self.graph[id];
        let site = match decl.kind {
            _ if self.marks.stands_in(self.graph, id) => return Some(()),
            DeclKind::Node => Site::default(),
            DeclKind::Param => Site::default().behind(Obstacle::Default, decl.span),
            DeclKind::Const | DeclKind::Assert | DeclKind::Plot | DeclKind::LawArgument => {
                return Some(());
            }
        };
        self.owner = decl.owner;
        decl.body.map_or(Some(()), |body| self.take(body, &[], &Scope::default(), site))
    }

    /// Consumes, once, the part of `expr` that `path` leads to.
    fn take(&mut self, expr: ExprId, path: &[Step], scope: &Scope<'g>, site: Site) -> Option<()> {
        self.values.work += 1;
        if self.values.work > MAX_WORK || self.depth > MAX_DEPTH {
            return None;
        } else if !self.reach.leads_on(expr) {
            return Some(());
        }
        self.depth += 1;
        let done = self.follow(expr, path, scope, site);
        self.depth -= 1;
        done
    }

    fn follow(&mut self, expr: ExprId, path: &[Step], scope: &Scope<'g>, site: Site) -> Option<()> {
        let graph = self.graph;
        let span = site.picked.unwrap_or(graph[expr].span);
        let (picking, site) = (Site { picked: Some(span), ..site }, Site { picked: None, ..site });
        match (&graph[expr].kind, path) {
            (ExprKind::Decl(id), _) => self.mention(*id, span, path, scope, site),
            (ExprKind::Let { body, .. }, _) => self.take(*body, path, scope, site),
            (ExprKind::Local(local), _) if graph.lets.contains_key(local) => {
                let site = Site { through: site.through.or(Some(span)), ..site };
                self.take(graph.lets[local], path, scope, site)
            }
            (ExprKind::Local(local), _) => match scope.lookup(*local) {
                Some((Meaning::Part(whole, step), outer)) => {
                    let site = Site { through: site.through.or(Some(span)), ..site };
                    self.take(whole, &[&[step], path].concat(), outer, site)
                }
                _ => {
                    self.note_state(*local, span, path, site);
                    Some(())
                }
            },
            (ExprKind::Field { base, field }, _) => {
                let step = Step::Field { constructor: 0, field: *field };
                self.take(*base, &[&[step], path].concat(), scope, picking)
            }
            (ExprKind::Subscript { base, subscripts }, _) => {
                self.subscript(*base, subscripts, path, scope, picking)
            }
            (ExprKind::Elements(elements), [Step::At(position), rest @ ..]) => {
                self.take(elements[*position as usize], rest, scope, site)
            }
            (ExprKind::For { var, body }, [Step::At(position), rest @ ..]) => {
                self.take(*body, rest, &scope.with(*var, Meaning::Key(*position)), site)
            }
            (ExprKind::Construct { constructor, fields }, [step, rest @ ..]) => {
                let Step::Field { constructor: tag, field } = step else { return Some(()) };
                let value = fields.iter().find(|one| one.0 == *field && tag == constructor);
                value.map_or(Some(()), |value| self.take(value.1, rest, scope, site))
            }
            (ExprKind::If { arms, otherwise }, _) => {
                self.conditional(arms, *otherwise, path, scope, site)
            }
            (ExprKind::Match { scrutinee, arms }, _) => {
                self.matching(*scrutinee, arms, path, scope, site)
            }
            (ExprKind::Inline { args, output, .. }, _) => {
                let scope = self.values.enter(args, scope);
                for &body in self.needed_by(expr, args, *output).iter() {
                    self.take(body, &[], &scope, Site { summed: false, ..site })?;
                }
                graph[*output].body.map_or(Some(()), |body| self.take(body, path, &scope, site))
            }
            (_, []) => self.whole(expr, scope, site),
            (ExprKind::Scan { .. } | ExprKind::Unfold { state: Some(_), .. }, [Step::At(last)])
                if last + 1 == self.length(expr) =>
            {
                self.whole(expr, scope, Site { summed: false, ..site })
            }
            _ => self.whole(expr, scope, site.behind(Obstacle::PartOfResult, span)),
        }
    }

    fn whole(&mut self, expr: ExprId, scope: &Scope<'g>, site: Site) -> Option<()> {
        let graph = self.graph;
        let (kind, span) = (&graph[expr].kind, graph[expr].span);
        let site = match *kind {
            ExprKind::Scan { .. } | ExprKind::Unfold { .. } | ExprKind::Integrate(_)
                if site.summed =>
            {
                site.behind(Obstacle::RunningTotals, span)
            }
            ExprKind::Scan { acc: state, body, .. }
            | ExprKind::Unfold { state: Some(state), body, .. }
            | ExprKind::Iterate(Iterate { state, body, .. })
                if self.may_repeat(state, body, scope)? =>
            {
                site.behind(Obstacle::State, span)
            }
            _ => site,
        };
        match *kind {
            ExprKind::For { var, body } => {
                self.repeat(0..self.length(expr), body, scope, site, |at| [(var, Meaning::Key(at))])
            }
            ExprKind::Scan { source, init, item, body, .. } => {
                self.take(init, &[], scope, site)?;
                let locals = |at| [(item, Meaning::Part(source, Step::At(at)))];
                self.repeat(0..self.length(expr), body, scope, site, locals)
            }
            ExprKind::Unfold { init, prev, current, body, .. } => {
                self.take(init, &[], scope, site)?;
                let locals = |at| [(prev, Meaning::Key(at - 1)), (current, Meaning::Key(at))];
                self.repeat(1..self.length(expr), body, scope, site, locals)
            }
            _ => {
                let (mut done, mut position) = (Some(()), 0);
                kind.for_each_child(|child| {
                    let site = match reading(graph, kind, position) {
                        Reading::Shape => None,
                        Reading::Once => Some(site),
                        Reading::Summed => Some(Site { summed: true, ..site }),
                        Reading::Uneven(obstacle) => Some(site.behind(obstacle, span)),
                    };
                    position += 1;
                    if let (Some(()), Some(site)) = (done, site) {
                        done = self.take(child, &[], scope, site);
                    }
                });
                done
            }
        }
    }

    fn length(&self, expr: ExprId) -> u32 {
        cases(self.graph, self.graph[expr].ty)
    }

    fn mention(
        &mut self,
        id: DeclId,
        span: Span,
        path: &[Step],
        scope: &Scope<'g>,
        site: Site,
    ) -> Option<()> {
        let graph = self.graph;
        if self.marks.is_linear(id) && graph[id].owner == self.owner && self.state.is_none() {
            self.note(id, span, path, site);
        }
        let own = graph[id].body.filter(|_| self.marks.stands_in(graph, id));
        let site = Site { through: site.through.or(Some(span)), ..site };
        match own.map(|body| (body, scope)).or_else(|| scope.argument(graph, id)) {
            Some((body, scope)) => self.take(body, path, scope, site),
            None => Some(()),
        }
    }

    fn note(&mut self, id: DeclId, span: Span, path: &[Step], site: Site) {
        if let Some((obstacle, cause)) = site.obstacle {
            self.refusals.entry(id).or_insert(Refusal { span, obstacle, cause });
        } else {
            let ranges = self.parts.ranges(self.graph[id].ty, path);
            self.values.work += add_uses(self.uses.entry(id).or_default(), ranges, span, site);
        }
    }

    fn note_state(&mut self, local: LocalId, span: Span, path: &[Step], site: Site) {
        let Some((_, uses)) = self.state.as_mut().filter(|state| state.0 == local) else { return };
        uses.take_if(|_| site.obstacle.is_some());
        if let Some(uses) = uses {
            let ranges = self.parts.ranges(self.graph.locals[local], path);
            self.values.work += add_uses(uses, ranges, span, site);
        }
    }

    fn subscript(
        &mut self,
        base: ExprId,
        subscripts: &[Subscript],
        path: &[Step],
        scope: &Scope<'g>,
        site: Site,
    ) -> Option<()> {
        let graph = self.graph;
        for child in subscripts.iter().filter_map(|subscript| subscript.expr()) {
            self.take(child, &[], scope, Site { picked: None, ..site })?;
        }
        if !self.reach.leads_on(base) {
            return Some(());
        }
        let mut steps = Vec::with_capacity(subscripts.len() + path.len());
        for (&subscript, axis) in subscripts.iter().zip(graph.types.axes(graph[base].ty).0) {
            match self.values.position(subscript, scope) {
                Value::Known(at) if (0..graph.types[axis].size.into()).contains(&at) => {
                    steps.push(Step::At(at as u32));
                }
                _ => {
                    let cause = graph[subscript.expr().unwrap_or(base)].span;
                    return self.take(base, &[], scope, site.behind(Obstacle::Subscript, cause));
                }
            }
        }
        steps.extend_from_slice(path);
        self.take(base, &steps, scope, site)
    }

    fn needed_by(
        &mut self,
        call: ExprId,
        args: &[(DeclId, ExprId)],
        output: DeclId,
    ) -> Rc<[ExprId]> {
        let (graph, marks) = (self.graph, self.marks);
        let bodies = self.needed.entry(call).or_insert_with(|| {
            let mut seen: FxHashSet<_> = args.iter().map(|arg| arg.0).chain([output]).collect();
            let (mut stack, mut bodies) = (vec![output], Vec::new());
            while let Some(id) = stack.pop() {
                let decl = &graph[id];
                if id != output && decl.kind == DeclKind::Node && !marks.stands_in(graph, id) {
                    bodies.extend(decl.body);
                }
                let cycle = graph.cycles.evaluated_by(id);
                let own =
                    decl.deps.iter().chain(&cycle).filter(|&&dep| graph[dep].owner == decl.owner);
                stack.extend(own.filter(|&&dep| seen.insert(dep)));
            }
            bodies.into()
        });
        Rc::clone(bodies)
    }
}

/// Appends uses, joining those that continue the last one. Gives the work that this counts for.
fn add_uses(uses: &mut Vec<Use>, ranges: [Range<u64>; 2], span: Span, site: Site) -> u64 {
    let (Site { branch, through, .. }, before) = (site, uses.len());
    for parts in ranges.into_iter().filter(|parts| !parts.is_empty()) {
        let key = (span, through, branch, parts.start);
        match uses.last_mut() {
            Some(last) if (last.span, last.through, last.branch, last.parts.end) == key => {
                last.parts.end = parts.end;
            }
            _ => uses.push(Use { parts, span, through, branch }),
        }
    }
    (uses.len() - before) as u64 * STORED
}

/// The positions on the outermost axis of `ty`, or else the cases of a branch on it.
fn cases(graph: &Graph, ty: TypeId) -> u32 {
    match graph.types[ty] {
        Type::Indexed(axis, _) | Type::Key(axis) => graph.types[axis].size,
        Type::Union(union) => graph.types[union].constructors.len() as u32,
        _ => 2,
    }
}
