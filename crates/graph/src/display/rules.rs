//! Display units that depend on a branch or a subscript, and so are known only after a run.

use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Display;
use crate::{DeclId, ExprId, LocalId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RuleId(u32);
entity_impl!(RuleId);

/// How the display of a value comes about.
#[derive(Clone, Debug)]
pub enum Rule {
    Fixed(Display),
    Fields(Vec<RuleId>),
    Entries(Vec<RuleId>),
    /// One entry for each key of a loop.
    Each(Loop, RuleId),
    /// A field, or the entry at a literal position.
    Part(RuleId, usize),
    /// The entry at a computed position.
    Entry(RuleId, Selector),
    /// The branch that was taken.
    Pick(Vec<RuleId>, Selector),
}

#[derive(Clone, Copy, Debug)]
pub struct Loop {
    pub var: LocalId,
    pub size: usize,
}

/// An Int without free locals, which has one axis for each of the loops around it.
#[derive(Clone, Debug)]
pub struct Selector {
    pub expr: ExprId,
    pub loops: Vec<Loop>,
}

/// The rules of the declarations whose [`display`](crate::Decl::display) holds only what
/// every run agrees on.
#[derive(Clone, Debug, Default)]
pub struct Rules {
    pub all: PrimaryMap<RuleId, Rule>,
    pub of: FxHashMap<DeclId, RuleId>,
}

/// The words of the expressions that a run has computed.
pub type Computed = FxHashMap<ExprId, Vec<u64>>;

impl Rule {
    pub fn children(&self) -> &[RuleId] {
        match self {
            Rule::Fixed(_) => &[],
            Rule::Fields(all) | Rule::Entries(all) | Rule::Pick(all, _) => all,
            Rule::Each(_, one) | Rule::Part(one, _) | Rule::Entry(one, _) => {
                std::slice::from_ref(one)
            }
        }
    }
}

impl Rules {
    /// The selectors and dynamic scales that [`Rules::display`] needs for `decls`.
    pub fn needs(&self, decls: &[DeclId]) -> Vec<ExprId> {
        let mut pending: Vec<_> = decls.iter().filter_map(|id| self.of.get(id)).copied().collect();
        let (mut seen, mut needs) = (FxHashSet::default(), Vec::new());
        while let Some(id) = pending.pop() {
            if !seen.insert(id) {
                continue;
            }
            pending.extend(self.all[id].children());
            match &self.all[id] {
                Rule::Fixed(display) => display.for_each_scale(&mut |scale| needs.push(scale)),
                Rule::Entry(_, selector) | Rule::Pick(_, selector) => needs.push(selector.expr),
                Rule::Fields(_) | Rule::Entries(_) | Rule::Each(..) | Rule::Part(..) => {}
            }
        }
        needs
    }

    /// The display of `decl` in one run; `None` if it is the same in all.
    pub fn display(&self, decl: DeclId, computed: &Computed) -> Option<Display> {
        Some(self.resolve(*self.of.get(&decl)?, Some(computed)))
    }

    /// Without a run, whatever a selector decides is in SI.
    pub fn resolve(&self, rule: RuleId, computed: Option<&Computed>) -> Display {
        Walk { rules: self, computed, keys: FxHashMap::default() }.part(rule, Vec::new())
    }
}

struct Walk<'a> {
    rules: &'a Rules,
    computed: Option<&'a Computed>,
    keys: FxHashMap<LocalId, usize>,
}

impl Walk<'_> {
    /// The display of the part of `rule` at `path`, whose last position is the outermost.
    fn part(&mut self, rule: RuleId, mut path: Vec<usize>) -> Display {
        let rules = self.rules;
        match &rules.all[rule] {
            Rule::Fixed(whole) => {
                path.iter().rev().fold(whole, |display, &at| display.part(at)).clone()
            }
            whole @ (Rule::Fields(parts) | Rule::Entries(parts)) => match path.pop() {
                Some(at) => parts.get(at).map_or(Display::Si, |&part| self.part(part, path)),
                None => {
                    let parts = parts.iter().map(|&part| self.part(part, Vec::new())).collect();
                    let is_record = matches!(whole, Rule::Fields(_));
                    if is_record { Display::Fields(parts) } else { Display::Entries(parts) }
                }
            },
            &Rule::Each(Loop { var, size }, body) => match path.pop() {
                Some(at) => self.pass(var, at, body, path),
                None if self.computed.is_none() => Display::every(self.part(body, path)),
                None => Display::Entries(
                    (0..size).map(|at| self.pass(var, at, body, Vec::new())).collect(),
                ),
            },
            &Rule::Part(base, at) => {
                path.push(at);
                self.part(base, path)
            }
            Rule::Entry(base, selector) => self.selected(selector).map_or(Display::Si, |at| {
                path.push(at);
                self.part(*base, path)
            }),
            Rule::Pick(options, selector) => (self.selected(selector))
                .and_then(|at| options.get(at))
                .map_or(Display::Si, |&option| self.part(option, path)),
        }
    }

    fn pass(&mut self, var: LocalId, at: usize, body: RuleId, path: Vec<usize>) -> Display {
        let outer = self.keys.insert(var, at);
        let display = self.part(body, path);
        self.keys.extend(outer.map(|outer| (var, outer)));
        display
    }

    fn selected(&self, selector: &Selector) -> Option<usize> {
        let step = |flat: usize, each: &Loop| {
            let at = self.keys.get(&each.var).filter(|&&at| at < each.size)?;
            Some(flat * each.size + at)
        };
        let words = self.computed?.get(&selector.expr)?;
        usize::try_from(*words.get(selector.loops.iter().try_fold(0, step)?)?).ok()
    }
}
