//! Proofs over the ranges of params.
//!
//! `gcl-prove` works on words. This module chooses the ranges, turns a failing point into overrides,
//! and puts names and units on the results. A failure is reported only after the model has been loaded
//! again with the text of those overrides, and has failed.

mod domain;
mod json;
mod range;
#[cfg(test)]
mod tests;
mod witness;

use gcl_graph::{DeclId, DeclKind};
use gcl_lower::{Lowered, Request};
use gcl_mir::interval::Ints;
use gcl_mir::{Inst, Op, Piece, SiteId, SiteKind};
use gcl_prove::{Doubt, Goal, Problem};
use gcl_runtime::math::Binary;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Control, Error, Leaf, Outputs, Override, refuse};
use domain::Domain;
pub use domain::{Held, Hold};
use gcl_model::{Model, stack, value::decode};
use gcl_runtime::interrupt;
pub use range::LeafRange;
use witness::Witnesses;

/// What to prove, and how hard to try.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ProveOptions {
    /// The most steps of interval arithmetic to take. Equal budgets give equal results.
    pub budget: u64,
    /// The values to give a range for. Every node and assertion gets a verdict regardless.
    pub outputs: Outputs,
    /// Params, or parts of them, that take every value of their type and bounds although they lack
    /// a bound.
    pub free: Vec<String>,
}

impl Default for ProveOptions {
    fn default() -> Self {
        ProveOptions {
            budget: gcl_prove::DEFAULT_BUDGET,
            outputs: Outputs::Default,
            free: Vec::new(),
        }
    }
}

/// What holds of a model for all values of its bounded params.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Proof {
    /// The parts of params that the proof covers, with their ranges.
    pub inputs: Vec<LeafRange>,
    /// The other parts of params.
    pub held: Vec<Held>,
    /// One for each node and assertion, and for each param that is not proved to have a value.
    pub claims: Vec<Claim>,
    /// For each output, a range that it lies in wherever it has a value.
    pub ranges: Vec<LeafRange>,
    /// The steps that were allowed.
    pub budget: u64,
    /// The steps that were taken.
    pub steps: u64,
    /// Whether the search was cancelled. The verdicts and ranges are true all the same.
    pub partial: bool,
    /// What laws passed over in their data files, such as a row of totals.
    pub warnings: Vec<crate::Diagnostic>,
}

/// That a declaration has a value, or that an assertion passes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Claim {
    /// The name in output.
    pub name: String,
    /// `node`, `assert` or `param`.
    pub keyword: &'static str,
    /// Whether the claim is true.
    pub verdict: Verdict,
    /// The params that it reads which sampling draws without bounds. They are held at their
    /// defaults, so the verdict says nothing of other draws.
    pub only_at: Vec<String>,
}

/// The answer to a [`Claim`].
#[derive(Clone, Debug, PartialEq)]
pub enum Verdict {
    /// It is true for all inputs.
    Proved,
    /// It is false at this point.
    Fails(Counterexample),
    /// Neither could be shown, for this reason.
    Undecided(String),
}

/// A point at which evaluation has failed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Counterexample {
    /// What to add to the model's own overrides. It is empty if the model fails as it is.
    pub overrides: Vec<Override>,
    /// What evaluation says there.
    pub message: String,
    /// Whether it fails only because something that it reads does.
    pub is_inherited: bool,
    /// Of an assertion, the declarations that assume it.
    pub affected: Vec<String>,
}

impl Proof {
    /// Whether every claim is proved.
    pub fn is_success(&self) -> bool {
        self.claims.iter().all(|claim| claim.verdict == Verdict::Proved)
    }

    /// The verdict on the declaration with this name.
    pub fn verdict(&self, name: &str) -> Option<&Verdict> {
        self.claims.iter().find(|claim| claim.name == name).map(|claim| &claim.verdict)
    }
}

/// The words that limit a verdict or a range to the defaults of some params.
fn reservation(only_at: &[String]) -> Option<String> {
    let (names, noun) = (only_at.join(", "), if only_at.len() == 1 { "law" } else { "laws" });
    (!only_at.is_empty())
        .then(|| format!("only with {names} held at the default, not over the unbounded {noun}"))
}

impl Claim {
    /// What a verdict of [`Verdict::Proved`] does not cover, if sampling draws more.
    #[doc(hidden)]
    pub fn reservation(&self) -> Option<String> {
        reservation(&self.only_at).filter(|_| self.verdict == Verdict::Proved)
    }
}

impl Verdict {
    /// `proved`, `fails` or `undecided`.
    pub fn status(&self) -> &'static str {
        match self {
            Verdict::Proved => "proved",
            Verdict::Fails(_) => "fails",
            Verdict::Undecided(_) => "undecided",
        }
    }
}

impl crate::Model {
    /// Decides, for all values of the params that have both bounds or a bounded law, whether each node has a value
    /// and each assertion passes.
    ///
    /// ```
    /// use gcl_api::{LoadOptions, Model, ProveOptions, Verdict};
    ///
    /// let source = "
    ///     param x: Dimensionless(min: 0.0, max: 1.0) = 0.5;
    ///     node safe: Dimensionless = sqrt(@x);
    ///     node risky: Dimensionless = sqrt(abs(@x - 0.3) - 1.0e-12);
    /// ";
    /// let model = Model::from_source("gap.gcl", source, &LoadOptions::default())?;
    /// let proof = model.prove(&ProveOptions::default())?;
    /// assert_eq!(proof.verdict("safe"), Some(&Verdict::Proved));
    /// assert!(matches!(proof.verdict("risky"), Some(Verdict::Fails(_))));
    /// # Ok::<(), gcl_api::Error>(())
    /// ```
    pub fn prove(&self, options: &ProveOptions) -> Result<Proof, Error> {
        self.prove_with(options, Control::default())
    }

    /// [`Model::prove`], which ends soon after `control` cancels it and leaves the rest undecided.
    pub fn prove_with(&self, options: &ProveOptions, control: Control<'_>) -> Result<Proof, Error> {
        let mut leaves = self.outputs(&options.outputs)?;
        leaves.retain(|leaf| !leaf.is_assertion);
        stack::deep(|| prove(&self.0, options, leaves, &|| control.is_cancelled()))
    }
}

fn prove(
    model: &Model,
    options: &ProveOptions,
    leaves: Vec<Leaf>,
    interrupted: &dyn Fn() -> bool,
) -> Result<Proof, Error> {
    let graph = model.graph();
    decode::check_size(model, &graph.outputs)?;
    let domain = match interrupt::with_hook(interrupted, || Domain::new(model, &options.free)) {
        (_, true) => return refuse("interrupted before the defaults were known"),
        (domain, false) => domain?,
    };
    let narrowed = domain.narrowed(graph);
    let mut claimed = graph.outputs.clone();
    claimed.retain(|&id| graph[id].kind != DeclKind::Const);
    let asserts = model.assertions();
    let (written, mut seen) =
        (leaves.iter().map(|leaf| leaf.place.decl).chain(asserts), FxHashSet::default());
    let request = Request {
        roots: claimed.clone(),
        outputs: written.filter(|&id| seen.insert(id)).collect(),
        inputs: domain.binding.params.clone(),
        verdicts: true,
        ..Request::default()
    };
    let mut lowered = model.lower(&request)?;
    gcl_mir::optimize(&mut lowered.program);
    let slots: FxHashMap<_, _> =
        request.outputs.iter().zip(&lowered.outputs).map(|(&id, it)| (id, it.slot)).collect();
    let goal = |&id: &DeclId| Goal {
        decl: lowered.decls[id].expect("every root is computed"),
        expect: match graph[id].kind == DeclKind::Assert {
            true => vec![(slots[&id], Ints::point(1))],
            false => Vec::new(),
        },
    };
    let goals: Vec<_> = claimed.iter().map(goal).collect();

    let problem = Problem {
        program: &lowered.program,
        inputs: &domain.intervals,
        goals: &goals,
        budget: options.budget,
        interrupted,
    };
    let mut witnesses = Witnesses::new(model, &domain, &lowered.program, interrupted);
    let found = gcl_prove::prove(&problem, &mut |at, words| {
        witnesses.consider(claimed[at], &goals[at], words)
    });

    let mut claims = Vec::new();
    for ((&id, goal), verdict) in claimed.iter().zip(&goals).zip(&found.verdicts) {
        let verdict = match verdict {
            gcl_prove::Verdict::Proved if graph[id].kind == DeclKind::Param => continue,
            gcl_prove::Verdict::Proved => Verdict::Proved,
            gcl_prove::Verdict::Fails(_) => witnesses.verdict(id).expect("it was considered"),
            gcl_prove::Verdict::Undecided(doubt) => witnesses
                .verdict(id)
                .unwrap_or_else(|| Verdict::Undecided(reason(&lowered, goal, doubt.as_ref()))),
        };
        let keyword = match graph[id].kind {
            DeclKind::Assert => "assert",
            DeclKind::Param => "param",
            DeclKind::Const | DeclKind::Node | DeclKind::Plot | DeclKind::LawArgument => "node",
        };
        claims.push(Claim {
            name: graph[id].name.clone(),
            keyword,
            verdict,
            only_at: narrowed[id].clone(),
        });
    }
    let range = |leaf: Leaf| {
        let words = &found.ranges[slots[&leaf.place.decl] as usize..];
        let only_at = narrowed[leaf.place.decl].clone();
        LeafRange::of_output(leaf, words).map(|range| LeafRange { only_at, ..range })
    };
    let ranges = leaves.into_iter().filter_map(range).collect();
    let Domain { inputs, held, warnings, .. } = domain;
    let (budget, steps, partial) = (options.budget, found.steps, interrupted());
    Ok(Proof { inputs, held, claims, ranges, budget, steps, partial, warnings })
}

/// What stands in the way of a proof.
fn reason(lowered: &Lowered, goal: &Goal, doubt: Option<&Doubt>) -> String {
    let Some(doubt) = doubt else { return "the model takes too many steps to follow".to_owned() };
    let Some(site) = doubt.site.map(|site| &lowered.program.sites[site]) else {
        return "could not rule out that it is violated".to_owned();
    };
    let owner = doubt.site.map_or(doubt.decl, |site| lowered.program.blame.owner(site, doubt.decl));
    let place = match owner == goal.decl {
        true => "it".to_owned(),
        false => format!("`{}`", lowered.program.decls[owner].name),
    };
    let message: String = (site.message.iter())
        .map(|piece| if let Piece::Text(text) = piece { text.as_str() } else { "…" })
        .collect();
    match site.kind {
        SiteKind::Bound => format!("could not rule out that {place} leaves its bounds"),
        SiteKind::Evaluation | SiteKind::Underflow if message.is_empty() => {
            let operation = operation(&lowered.program.decls[doubt.decl].body, doubt.site);
            format!("could not rule out that {operation} fails in {place}")
        }
        SiteKind::Evaluation | SiteKind::Underflow => {
            format!("could not rule out that {place} fails with: {message}")
        }
    }
}

/// Names the operation of `body` that has this site.
fn operation(body: &[Inst], wanted: Option<SiteId>) -> String {
    let mut found = None;
    gcl_mir::walk(body, &mut |inst| match inst {
        Inst::Op { op, site, .. } if *site == wanted => found = Some(*op),
        _ => {}
    });
    match found {
        Some(Op::Binary(Binary::Div) | Op::IDiv | Op::IRem) => "a division".to_owned(),
        Some(Op::Unary(function)) => format!("`{}`", function.name()),
        Some(Op::Binary(function)) => format!("`{}`", function.name()),
        Some(Op::Time(_)) => "an operation on datetimes".to_owned(),
        _ => "an operation that can overflow".to_owned(),
    }
}
