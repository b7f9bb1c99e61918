//! The later dialect's display units, which follow a value wherever it is passed on unchanged.
//!
//! Most are settled here. Where a branch or a subscript decides, a *selector* repeats the loops,
//! conditions and calls around that place and gives the choice as an Int. Only programs that show
//! single points compute selectors.

use gcl_graph::display::Display;
use gcl_graph::display::rules::{Loop, Rule, RuleId, Rules, Selector};
use gcl_graph::types::{Type, TypeId};
use gcl_graph::{BinaryOp, Decl, DeclId, DeclKind, ExprId, ExprKind, Graph, LocalId, Subscript};
use rustc_hash::{FxHashMap, FxHashSet};

/// The longest chain of choices that is followed.
const MAX_DEPTH: usize = 200;
/// The most expressions, and declarations of called dags, in all selectors together.
const MAX_SELECTOR_SIZE: usize = 200_000;
/// The most elements of one selector.
const MAX_SELECTOR_ELEMENTS: usize = 1_000_000;

/// A `for`, `if`, `match`, block or call around the expression in hand, and the branch that leads
/// to it. For a block, that is the number of bindings in scope.
type Around = (ExprId, usize);

struct Follower<'a> {
    graph: &'a mut Graph,
    written: &'a FxHashMap<ExprId, Display>,
    rules: Rules,
    depths: FxHashMap<RuleId, usize>,
    si: RuleId,
    decls: FxHashMap<DeclId, RuleId>,
    lets: FxHashMap<LocalId, RuleId>,
    around: Vec<Around>,
    spent: usize,
}

/// Gives every declaration of a sound, ordered graph its display, from the units `written` on
/// expressions. Those `in_si` only hand theirs on.
pub fn follow(graph: &mut Graph, written: &FxHashMap<ExprId, Display>, in_si: &FxHashSet<DeclId>) {
    let mut rules = Rules::default();
    let (si, order) = (rules.all.push(Rule::Fixed(Display::Si)), graph.order.clone());
    let (depths, decls, lets, around) = Default::default();
    let mut follower =
        Follower { graph, written, rules, depths, si, decls, lets, around, spent: 0 };
    for id in order {
        let Decl { kind, body, .. } = follower.graph[id];
        let (DeclKind::Const | DeclKind::Param | DeclKind::Node, Some(body)) = (kind, body) else {
            continue;
        };
        let rule = follower.follow(body);
        follower.decls.insert(id, rule);
        let rule = if in_si.contains(&id) { si } else { rule };
        follower.graph.decls[id].display = follower.rules.resolve(rule, None);
        if follower.fixed(rule).is_none() {
            follower.rules.of.insert(id, rule);
        }
    }
    if !follower.rules.of.is_empty() {
        follower.graph.display_rules = follower.rules;
    }
}

impl Follower<'_> {
    fn follow(&mut self, expr: ExprId) -> RuleId {
        if let Some(display) = self.written.get(&expr).cloned() {
            // The scale may read the dag's own values, which exist only during the call.
            let is_call = |around: &Around| matches!(self.kind(around.0), ExprKind::Inline { .. });
            let is_lost = matches!(display, Display::Dynamic(_)) && self.around.iter().any(is_call);
            return if is_lost { self.si } else { self.add(Rule::Fixed(display)) };
        }
        let ty = self.graph[expr].ty;
        match self.kind(expr).clone() {
            ExprKind::Decl(id) => self.decls.get(&id).copied().unwrap_or(self.si),
            ExprKind::Local(local) => self.lets.get(&local).copied().unwrap_or(self.si),
            ExprKind::Let { bindings, body } => {
                for (at, &(local, value)) in bindings.iter().enumerate() {
                    let rule = self.inside((expr, at), value);
                    self.lets.insert(local, rule);
                }
                self.inside((expr, bindings.len()), body)
            }
            ExprKind::Elements(items) => {
                let parts = items.into_iter().map(|item| self.follow(item)).collect();
                self.add(Rule::Entries(parts))
            }
            ExprKind::Construct { fields, .. } => {
                let mut parts = vec![self.si; fields.len()];
                fields.into_iter().for_each(|(at, value)| parts[at as usize] = self.follow(value));
                self.add(Rule::Fields(parts))
            }
            ExprKind::Field { base, field } => {
                let base = self.follow(base);
                self.add(Rule::Part(base, field as usize))
            }
            ExprKind::Subscript { base, subscripts } => {
                let base = self.follow(base);
                subscripts.into_iter().fold(base, |base, at| self.entry(base, at, expr))
            }
            ExprKind::For { body, .. } => {
                let body = self.inside((expr, 0), body);
                self.as_loop(expr).map_or(self.si, |each| self.add(Rule::Each(each, body)))
            }
            ExprKind::Scan { init, .. }
            | ExprKind::Unfold { init, .. }
            | ExprKind::Integrate(gcl_graph::Integrate { init, .. }) => {
                let (state, Type::Indexed(index, _)) = (self.state(init), self.types()[ty]) else {
                    return self.si;
                };
                let var = self.graph.locals.push(TypeId::INT);
                self.add(Rule::Each(Loop { var, size: self.types()[index].size as usize }, state))
            }
            ExprKind::Root(root) => {
                let rules: Vec<_> = root.guides().map(|at| (at, self.follow(at))).collect();
                // One value for all elements passes on only a unit that is known by now.
                let fits = |&(guide, rule): &(ExprId, RuleId)| {
                    rule != self.si && (self.graph[guide].ty == ty || self.fixed(rule).is_some())
                };
                rules.into_iter().find(fits).map_or(self.si, |found| found.1)
            }
            ExprKind::Iterate(iterate) => self.state(iterate.init),
            ExprKind::If { arms, otherwise } => {
                self.pick(expr, arms.iter().map(|arm| arm.1).chain([otherwise]).collect())
            }
            ExprKind::Match { arms, .. } => {
                self.pick(expr, arms.iter().map(|arm| arm.body).collect())
            }
            ExprKind::Inline { callee, args, output } => {
                let given: FxHashMap<_, _> =
                    args.into_iter().map(|(param, value)| (param, self.follow(value))).collect();
                for id in self.graph[callee].order.clone() {
                    let rule = match (given.get(&id), self.graph[id].body) {
                        (Some(&rule), _) => rule,
                        (None, Some(body)) => self.inside((expr, 0), body),
                        (None, None) => self.si,
                    };
                    self.decls.insert(id, rule);
                }
                self.decls.get(&output).copied().unwrap_or(self.si)
            }
            _ => self.si,
        }
    }

    fn inside(&mut self, around: Around, expr: ExprId) -> RuleId {
        self.around.push(around);
        let rule = self.follow(expr);
        self.around.pop();
        rule
    }

    /// Later states may have other constructors than the first, and so other fields.
    fn state(&mut self, init: ExprId) -> RuleId {
        let (types, mut pending) = (self.types(), vec![self.graph[init].ty]);
        let mut seen = rustc_hash::FxHashSet::default();
        while let Some(ty) = pending.pop() {
            let Type::Union(union) = types[types.element(ty)] else { continue };
            let [only] = &types[union].constructors[..] else { return self.si };
            pending.extend(only.fields.iter().map(|field| field.ty).filter(|&ty| seen.insert(ty)));
        }
        self.follow(init)
    }

    fn pick(&mut self, choice: ExprId, branches: Vec<ExprId>) -> RuleId {
        let options: Vec<_> = branches
            .iter()
            .enumerate()
            .map(|(at, &branch)| self.inside((choice, at), branch))
            .collect();
        let Some(&first) = options.first() else { return self.si };
        let same =
            |option| self.fixed(option).is_some_and(|display| Some(display) == self.fixed(first));
        if options.iter().all(|&option| option == first || same(option)) {
            return first;
        }
        let numbers = (0..options.len()).map(|at| self.int(ExprKind::Int(at as i64), choice));
        let numbers: Vec<_> = numbers.collect();
        let position = self.rebranched(choice, TypeId::INT, |at| numbers[at]);
        self.selector(position).map_or(self.si, |selector| self.add(Rule::Pick(options, selector)))
    }

    fn entry(&mut self, base: RuleId, subscript: Subscript, site: ExprId) -> RuleId {
        if let Some(at) = subscript.expr() {
            match *self.kind(at) {
                ExprKind::Key(at) => return self.add(Rule::Part(base, at as usize)),
                ExprKind::Int(at) => return self.add(Rule::Part(base, at as usize)),
                _ => {}
            }
        }
        let keeps_tables = self.graph.types.presentation.follows_table_units;
        match &self.rules.all[base] {
            Rule::Fixed(Display::Entries(_)) | Rule::Entries(_) if !keeps_tables => return self.si,
            Rule::Fixed(Display::Entries(all)) if all.iter().any(|display| *display != all[0]) => {}
            Rule::Fixed(_) => return self.add(Rule::Part(base, 0)),
            _ => {}
        }
        let position = match subscript {
            Subscript::Int(position) => position,
            Subscript::Key(key) => self.int(ExprKind::Position(key), site),
            Subscript::Offset { var, offset } => {
                let key = self.push(ExprKind::Local(var), self.graph.locals[var], site);
                let first = self.int(ExprKind::Position(key), site);
                let rest = vec![(BinaryOp::Add, self.int(ExprKind::Int(offset.into()), site))];
                self.int(ExprKind::Chain { first, rest }, site)
            }
        };
        self.selector(position).map_or(self.si, |selector| self.add(Rule::Entry(base, selector)))
    }

    /// Closes the Int `expr` over everything around it.
    fn selector(&mut self, mut expr: ExprId) -> Option<Selector> {
        let loops: Vec<_> =
            self.around.iter().filter_map(|around| self.as_loop(around.0)).collect();
        let elements = loops.iter().fold(1_usize, |count, each| count.saturating_mul(each.size));
        if self.spent > MAX_SELECTOR_SIZE || elements > MAX_SELECTOR_ELEMENTS {
            return None;
        }
        for (outer, branch) in self.around.clone().into_iter().rev() {
            let ty = self.graph[expr].ty;
            expr = match (self.kind(outer).clone(), self.types()[self.graph[outer].ty]) {
                (ExprKind::For { var, .. }, Type::Indexed(index, _)) => {
                    let ty = self.graph.types.intern(Type::Indexed(index, ty));
                    self.push(ExprKind::For { var, body: expr }, ty, outer)
                }
                (ExprKind::Let { mut bindings, .. }, _) => {
                    self.spent += bindings.len();
                    bindings.truncate(branch);
                    self.push(ExprKind::Let { bindings, body: expr }, ty, outer)
                }
                (ExprKind::Inline { callee, args, output }, _) => {
                    let graph = &mut *self.graph;
                    let (mut copy, bounds) = (graph[callee].clone(), Default::default());
                    let (kind, owner) = (DeclKind::Node, Some(graph.callees.next_key()));
                    let decl =
                        Decl { kind, owner, ty, bounds, body: Some(expr), ..graph[output].clone() };
                    let output = graph.decls.push(decl);
                    copy.order.push(output);
                    self.spent += copy.order.len();
                    let callee = graph.callees.push(copy);
                    self.push(ExprKind::Inline { callee, args, output }, ty, outer)
                }
                _ => {
                    let zero = self.zero(ty, outer);
                    self.rebranched(outer, ty, |at| if at == branch { expr } else { zero })
                }
            };
        }
        Some(Selector { expr, loops })
    }

    /// The `if` or `match` `choice`, with other values in its branches.
    fn rebranched(
        &mut self,
        choice: ExprId,
        ty: TypeId,
        value: impl Fn(usize) -> ExprId,
    ) -> ExprId {
        let mut kind = self.kind(choice).clone();
        let branches = kind.branches_mut();
        self.spent += branches.len();
        branches.into_iter().enumerate().for_each(|(at, branch)| *branch = value(at));
        self.push(kind, ty, choice)
    }

    fn zero(&mut self, ty: TypeId, site: ExprId) -> ExprId {
        let Type::Indexed(index, inner) = self.types()[ty] else {
            return self.int(ExprKind::Int(0), site);
        };
        let key = self.graph.types.intern(Type::Key(index));
        let (var, body) = (self.graph.locals.push(key), self.zero(inner, site));
        self.push(ExprKind::For { var, body }, ty, site)
    }

    /// Adds `rule`, or its result if no run can change that.
    fn add(&mut self, rule: Rule) -> RuleId {
        let children = rule.children();
        let deepest = children.iter().filter_map(|child| self.depths.get(child)).max();
        let depth = deepest.map_or(1, |depth| depth + 1);
        if depth > MAX_DEPTH
            || !children.is_empty() && children.iter().all(|&child| child == self.si)
        {
            return self.si;
        }
        let is_open = deepest.is_some() || matches!(rule, Rule::Pick(..) | Rule::Entry(..));
        let id = self.rules.all.push(rule);
        if is_open {
            self.depths.insert(id, depth);
            return id;
        }
        match self.rules.resolve(id, None) {
            Display::Si => return self.si,
            display => self.rules.all[id] = Rule::Fixed(display),
        }
        id
    }

    fn fixed(&self, rule: RuleId) -> Option<&Display> {
        if let Rule::Fixed(display) = &self.rules.all[rule] { Some(display) } else { None }
    }

    fn as_loop(&self, expr: ExprId) -> Option<Loop> {
        match (self.kind(expr), self.types()[self.graph[expr].ty]) {
            (&ExprKind::For { var, .. }, Type::Indexed(index, _)) => {
                Some(Loop { var, size: self.types()[index].size as usize })
            }
            _ => None,
        }
    }

    fn kind(&self, expr: ExprId) -> &ExprKind {
        &self.graph[expr].kind
    }

    fn types(&self) -> &gcl_graph::types::Types {
        &self.graph.types
    }

    fn int(&mut self, kind: ExprKind, site: ExprId) -> ExprId {
        self.push(kind, TypeId::INT, site)
    }

    fn push(&mut self, kind: ExprKind, ty: TypeId, site: ExprId) -> ExprId {
        let span = self.graph[site].span;
        self.spent += 1;
        self.graph.exprs.push(gcl_graph::Expr { kind, ty, span })
    }
}
