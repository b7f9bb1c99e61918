//! A seeded generator of well-typed programs.
//!
//! Generation is directed by type: asked for an expression of a type, the generator draws a
//! [`Rule`] that can give one, and the rule asks for its operands in turn. Each family of
//! constructs is a module with a `RULES` table, listed in [`FAMILIES`].
//!
//! Every program must compile, but may fail when it runs. Most declarations are written with care,
//! so that they have a value to compare. A few are *daring*: they use edge values and leave
//! divisors, arguments and subscripts unguarded.
//!
//! Half of the programs are in the base dialect, and the rest in the two later generations.

mod assertions;
mod complex;
mod control;
mod cycles;
mod dags;
mod datetimes;
mod declarations;
mod everyday;
mod generics;
mod indexed;
mod integration;
mod ints;
mod iteration;
mod keys;
mod logic;
mod lookups;
mod matrices;
mod packages;
mod recurrences;
mod references;
mod scalars;
mod simulations;
mod spelling;
mod tables;
mod templates;
mod types;
mod unions;
mod units;

use std::{fmt, mem};

use fastrand::Rng;

pub use simulations::simulation;
use spelling::Spelling;
use types::{Axis, AxisId, Type, Union};

/// A program of one file, or a package. It displays as the body of a case.
#[derive(Clone)]
pub struct Program {
    /// Each path and text, the entry file first.
    pub files: Vec<(String, String)>,
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.files.iter().try_for_each(|(path, text)| write!(f, "=== {path} ===\n{text}"))
    }
}

/// The kinds of program that there are.
#[derive(Clone, Copy)]
pub enum Kind {
    Full,
    Small,
    Simulation,
}

impl Kind {
    /// The kind that a mixed run gives to a seed.
    pub fn of(seed: u64) -> Kind {
        [Kind::Full, Kind::Simulation, Kind::Small, Kind::Small, Kind::Small][seed as usize % 5]
    }

    pub fn named(name: &str) -> Option<Kind> {
        let all = [("full", Kind::Full), ("small", Kind::Small), ("simulation", Kind::Simulation)];
        all.into_iter().find(|kind| kind.0 == name).map(|kind| kind.1)
    }

    pub fn generator(self) -> fn(u64) -> Program {
        match self {
            Kind::Full => program,
            Kind::Small => small_program,
            Kind::Simulation => simulation,
        }
    }
}

/// The program with this seed.
pub fn program(seed: u64) -> Program {
    write(seed, Size::Full)
}

/// A program of few declarations. It is far cheaper to compile, and one failure hides less of it.
pub fn small_program(seed: u64) -> Program {
    write(seed, Size::Small)
}

#[derive(Clone, Copy)]
enum Size {
    Full,
    Small,
}

fn write(seed: u64, size: Size) -> Program {
    let mut rng = Rng::with_seed(seed);
    let spelling =
        [Spelling::Base, Spelling::Base, Spelling::Later, Spelling::Punctuated][rng.usize(..4)];
    let mut generator = Generator {
        rng,
        spelling,
        files: Vec::new(),
        data: Vec::new(),
        lines: Vec::new(),
        axes: Vec::new(),
        unions: Vec::new(),
        units: Vec::new(),
        dags: Vec::new(),
        checks: Vec::new(),
        scope: Vec::new(),
        names: 0,
        depth: 0,
        trips: 1,
        daring: false,
    };
    declarations::write_all(&mut generator, size);
    let path = if generator.files.is_empty() { "main.gcl" } else { packages::ENTRY };
    let entry = (path.to_owned(), generator.take_text());
    // A data file is looked for beside the file that names it.
    let folders: &[&str] = if generator.files.is_empty() { &[""] } else { &["src/", "src/model/"] };
    let data = generator.data.iter().flat_map(|(name, text)| {
        folders.iter().map(move |folder| (format!("{folder}{name}"), text.clone()))
    });
    Program { files: [entry].into_iter().chain(generator.files).chain(data).collect() }
}

const FAMILIES: &[&[Rule]] = &[
    complex::RULES,
    control::RULES,
    dags::RULES,
    datetimes::RULES,
    indexed::RULES,
    ints::RULES,
    iteration::RULES,
    integration::RULES,
    keys::RULES,
    logic::RULES,
    lookups::RULES,
    matrices::RULES,
    recurrences::RULES,
    references::RULES,
    scalars::RULES,
    tables::RULES,
    unions::RULES,
    units::RULES,
];

/// A weight, and a way to write an expression that gives `None` for types it cannot make.
type Rule = (u32, fn(&mut Generator, &Type) -> Option<String>);

struct Generator {
    rng: Rng,
    spelling: Spelling,
    /// The path and text of each finished file.
    files: Vec<(String, String)>,
    /// The name and text of each data file.
    data: Vec<(String, String)>,
    /// The declarations written so far in the current file or dag.
    lines: Vec<String>,
    axes: Vec<Axis>,
    unions: Vec<Union>,
    units: Vec<units::DynamicUnit>,
    dags: Vec<dags::Dag>,
    checks: Vec<assertions::Check>,
    /// What an expression may name: declarations, then locals.
    scope: Vec<Binding>,
    /// How many names have been made.
    names: usize,
    /// How many more levels of rules may nest.
    depth: u32,
    /// How often the expression being written will run.
    trips: usize,
    daring: bool,
}

/// A value in scope.
#[derive(Clone)]
struct Binding {
    text: String,
    /// Subscripts already chosen. If there are any, `ty` is what they leave.
    subscripts: Vec<String>,
    ty: Type,
    /// For a loop variable, the axis it runs over.
    axis: Option<AxisId>,
    /// Whether only daring expressions use it.
    daring: bool,
}

impl Binding {
    fn new(text: String, ty: Type) -> Binding {
        Binding { text, subscripts: Vec::new(), ty, axis: None, daring: false }
    }
}

impl Generator {
    /// An expression of type `ty`, for a place where any expression may stand.
    fn expr(&mut self, ty: &Type) -> String {
        if self.depth == 0 {
            return self.leaf(ty);
        }
        self.depth -= 1;
        let rules = || FAMILIES.iter().copied().flatten();
        let total: u32 = rules().map(|rule| rule.0).sum();
        let text = (0..40).find_map(|_| {
            let ticket = self.rng.u32(..total);
            let mut passed = 0;
            let (_, write) = rules().find(|(weight, _)| {
                passed += weight;
                ticket < passed
            })?;
            write(self, ty)
        });
        let text = text.unwrap_or_else(|| self.leaf(ty));
        self.depth += 1;
        text
    }

    /// An expression of type `ty` that keeps its meaning beside any operator.
    fn operand(&mut self, ty: &Type) -> String {
        format!("({})", self.expr(ty))
    }

    fn leaf(&mut self, ty: &Type) -> String {
        let reference = if self.chance(75) { references::reference(self, ty) } else { None };
        reference.unwrap_or_else(|| self.literal(ty))
    }

    /// A value that names nothing and cannot fail.
    fn literal(&mut self, ty: &Type) -> String {
        match ty {
            Type::Scalar(dim) => scalars::literal(self, *dim),
            Type::Int => ints::literal(self),
            Type::Bool => self.rng.bool().to_string(),
            Type::Datetime(scale) => datetimes::literal(self, scale),
            Type::Complex(dim) => complex::literal(self, *dim),
            Type::Key(axis) => keys::literal(self, *axis),
            Type::Union(union) => unions::literal(self, *union),
            Type::Indexed(axis, element) => indexed::literal(self, *axis, element),
        }
    }

    /// Runs `write` with `locals` in scope, which hide other locals of their names.
    fn with<T>(&mut self, locals: Vec<Binding>, write: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.scope.clone();
        let hides = |local: &Binding, other: &Binding| local.text == other.text;
        self.scope.retain(|other| !locals.iter().any(|local| hides(local, other)));
        self.scope.extend(locals);
        let result = write(self);
        self.scope = outer;
        result
    }

    /// Runs `write` for the body of a loop over `axis`.
    fn in_loop<T>(
        &mut self,
        axis: AxisId,
        locals: Vec<Binding>,
        write: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = self.trips;
        self.trips *= self.axes[axis].len;
        let result = self.with(locals, write);
        self.trips = outer;
        result
    }

    /// Runs `write` daringly, or with care.
    fn with_daring<T>(&mut self, daring: bool, write: impl FnOnce(&mut Self) -> T) -> T {
        let outer = mem::replace(&mut self.daring, daring);
        let result = write(self);
        self.daring = outer;
        result
    }

    /// Ends the current file. The order of its declarations has no meaning.
    fn take_text(&mut self) -> String {
        if self.chance(25) {
            self.rng.shuffle(&mut self.lines);
        }
        format!("{}{}\n", self.dialect_comment(), mem::take(&mut self.lines).join("\n"))
    }

    /// Whether to take a risk here.
    fn dares(&mut self) -> bool {
        self.daring && self.chance(65)
    }

    fn fresh(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}{}", self.names)
    }

    fn chance(&mut self, percent: u32) -> bool {
        self.rng.u32(..100) < percent
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        self.try_pick(choices).expect("there is something to choose from")
    }

    fn try_pick<T: Clone>(&mut self, choices: &[T]) -> Option<T> {
        self.rng.choice(choices).cloned()
    }
}
