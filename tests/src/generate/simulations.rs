//! Programs in the shapes that fast code treats specially: long axes, stencils, loops that lanes
//! leave at very different times, rare costly branches, tables, small matrices and shared powers.
//!
//! All values are plain numbers of modest size. A few operations fail for some inputs, so that
//! failing lanes lie among those that are packed.

use fastrand::Rng;

use super::Program;

const LENGTHS: [usize; 9] = [3, 6, 9, 13, 16, 27, 40, 67, 300];

/// The most passes that one expression may be run for.
const MAX_TRIPS: usize = 3000;

/// The simulation with this seed.
pub fn simulation(seed: u64) -> Program {
    let mut rng = Rng::with_seed(seed);
    let is_later = rng.bool();
    let lines = Vec::from_iter(is_later.then(|| "// dialect: later".to_owned()));
    let (numbers, vectors, indexes) = Default::default();
    let mut writer = Writer { rng, is_later, lines, numbers, vectors, indexes, names: 0, trips: 1 };
    for _ in 0..writer.rng.usize(2..5) {
        let value = writer.literal();
        let name = writer.declare("param", "", value);
        writer.numbers.push(name);
    }
    for _ in 0..writer.rng.usize(1..5) {
        if writer.rng.bool() {
            let len = writer.length();
            let value = writer.vector(len, 3);
            let name = writer.declare("node", &format!("[{len}]"), value);
            writer.vectors.push((name, len));
        } else {
            let value = writer.number(4);
            let name = writer.declare("node", "", value);
            writer.numbers.push(name);
        }
    }
    Program { files: vec![("main.gcl".to_owned(), writer.lines.join("\n") + "\n")] }
}

struct Writer {
    rng: Rng,
    is_later: bool,
    lines: Vec<String>,
    /// What is in scope. Vectors and loop indexes come with their lengths.
    numbers: Vec<String>,
    vectors: Vec<(String, usize)>,
    indexes: Vec<(String, usize)>,
    names: usize,
    trips: usize,
}

impl Writer {
    fn number(&mut self, depth: u32) -> String {
        if depth == 0 {
            return self.leaf();
        }
        let depth = depth - 1;
        let looped = match self.rng.u32(..20) {
            0 | 1 => self.aggregate(depth),
            2 | 3 => self.open_loop(depth),
            4 => self.counted_loop(depth),
            5 => self.look_up(depth),
            6 => self.matrices(),
            7 => {
                let len = self.length();
                Some(format!("sum({})", self.vector(len, depth)))
            }
            _ => None,
        };
        if let Some(text) = looped {
            return text;
        }
        let (a, b) = (self.number(depth), self.number(depth.min(1)));
        match self.rng.u32(..24) {
            0..4 => format!("({a} + {b})"),
            4 | 5 => format!("({b} - {a})"),
            6..9 => format!("({a} * {b})"),
            9 | 10 => format!("({a} / (1.5 + {b}^2.0))"),
            11 => format!("({a} / ({} - 77.0))", self.numbers[0]),
            12 => format!("sin({a} * 1.0 rad)"),
            13 => self.power(
                &format!("(1.0 + abs({}))", self.numbers[1]),
                &format!("clamp({a}, -3.0, 3.0)"),
            ),
            14 => format!("{}({a}, {b})", if self.rng.bool() { "hypot" } else { self.least() }),
            15 => format!("(0.0 * {a} + {b})"),
            16 => format!("clamp({a}, -2.0, 2.0)"),
            17 | 18 => format!("(if {} > 0.8 {{ {a} }} else {{ {b} }})", self.erratic()),
            19 => format!("(if {b} < {} {{ {a} }} else {{ {} }})", self.leaf(), self.leaf()),
            20 if self.rng.u32(..3) == 0 => format!("({a} + sqrt(0.97 - {}))", self.erratic()),
            21 => format!("({a} * 0.001 + {b} * 1.0e-160 * {} * 1.0e-160)", self.leaf()),
            _ => match self.indexes.last().cloned() {
                Some((index, len)) => {
                    let (cmp, at) = (self.pick(&["==", "<", ">=", "!="]), self.rng.usize(..len));
                    format!("(if {index} {cmp} {at} {{ {a} }} else {{ {b} }})")
                }
                None => format!("sqrt(abs({a}))"),
            },
        }
    }

    fn leaf(&mut self) -> String {
        let (vector, index) = (self.try_pick(|w| &w.vectors), self.try_pick(|w| &w.indexes));
        match (self.rng.u32(..8), vector, index) {
            (0, ..) => self.literal(),
            (1, _, Some((index, _))) => format!("(0.1 * to_float({index}))"),
            (2..5, Some((name, len)), Some((index, own))) if own <= len => {
                match self.rng.u32(..5) {
                    0 => format!("(if {index} == 0 {{ 0.5 }} else {{ {name}[{index} - 1] }})"),
                    1 => {
                        format!("{name}[if {index} == {} {{ 0 }} else {{ 1 + {index} }}]", len - 1)
                    }
                    2 => format!("{name}[{} - {index}]", len - 1),
                    _ => format!("{name}[{index}]"),
                }
            }
            (2, Some((name, len)), _) => format!("{name}[{}]", self.whole_below(len)),
            (3, Some((name, len)), _) => format!("{name}[{}]", self.rng.usize(..len)),
            _ => self.pick(&self.numbers.clone()),
        }
    }

    fn vector(&mut self, len: usize, depth: u32) -> String {
        let passes = self.pick(&[2, 5, 12]);
        if depth < 2 || self.rng.bool() || self.trips * len * passes > MAX_TRIPS {
            return self.each(len, |w| w.number(depth));
        }
        let (start, [state, pass]) = (self.vector(len, 1), ["u", "n"].map(|stem| self.fresh(stem)));
        self.vectors.push((state.clone(), len));
        let step = self.repeated(passes, |w| w.each(len, |w| w.damped(depth - 1)));
        self.vectors.pop();
        let passes = if self.rng.bool() { self.whole_below(passes) } else { passes.to_string() };
        format!("iterate({start}, max: {passes}, |{state}, {pass}| {step})")
    }

    fn aggregate(&mut self, depth: u32) -> Option<String> {
        let len = self.length();
        let names = if self.is_later {
            ["sum", "mean", "maximum", "minimum"]
        } else {
            ["sum", "mean", "max", "min"]
        };
        Some(format!("{}({})", self.pick(&names), self.each(len, |w| w.number(depth))))
    }

    /// Each lane has its own rate of convergence, and a few exhaust the bound.
    fn open_loop(&mut self, depth: u32) -> Option<String> {
        (self.trips * 40 <= MAX_TRIPS).then_some(())?;
        let (start, rate) = (self.leaf(), format!("0.9 * {}", self.erratic()));
        let [state, pass] = ["x", "n"].map(|stem| self.fresh(stem));
        self.numbers.push(state.clone());
        let pull = self.repeated(40, |w| w.damped(depth));
        self.numbers.pop();
        let fading = self.power("0.5", &format!("to_float({pass})"));
        let step = format!("{rate} * {state} + {pull} * {fading}");
        let (most, until) = (self.pick(&[60, 400]), "until |p, q| abs(p - q) < 1.0e-4");
        Some(format!("(iterate({start}, max: {most}, |{state}, {pass}| {step}) {until})"))
    }

    fn counted_loop(&mut self, depth: u32) -> Option<String> {
        let passes = self.length();
        let (start, [state, pass]) = (self.leaf(), ["x", "n"].map(|stem| self.fresh(stem)));
        self.numbers.push(state.clone());
        self.indexes.push((pass.clone(), passes));
        let step = self.repeated(passes, |w| w.damped(depth));
        self.numbers.pop();
        self.indexes.pop();
        let passes = if self.rng.bool() { self.whole_below(passes) } else { passes.to_string() };
        Some(format!("iterate({start}, max: {passes}, |{state}, {pass}| 0.5 * {state} + {step})"))
    }

    fn look_up(&mut self, depth: u32) -> Option<String> {
        let (len, at) = (self.length(), self.erratic());
        let bend = self.pick(&["1.0", "2.0", "0.3", "7.0"]);
        let index = self.fresh("k");
        let knots = format!(
            "for {} {{ (to_float({index}) / {}.0)^{bend} }}",
            self.binder(&index, len),
            len - 1
        );
        let values = self.each(len, |w| w.number(depth.min(2)));
        // A few points lie beyond the last knot.
        let (stretch, outside) = self.pick(&[
            ("1.0", ""),
            ("1.0", ""),
            ("1.02", ""),
            ("1.3", ", outside: clamp"),
            ("1.3", ", outside: extend"),
        ]);
        Some(format!("interp({stretch} * {at}, {knots}, {values}{outside})"))
    }

    fn matrices(&mut self) -> Option<String> {
        let size = self.pick(&[2, 2, 3, 3, 4, 6, 10]);
        (self.trips * size * size * size <= MAX_TRIPS).then_some(())?;
        let matrix = |w: &mut Writer| {
            let [i, j] = ["i", "j"].map(|stem| w.fresh(stem));
            let (weight, x, y) = (w.pick(&["0.0", "3.0"]), w.leaf(), w.leaf());
            let wave =
                format!("sin(({x} * to_float({i} * {i}) + {y}) * to_float({j} + 1) * 1.0 rad)");
            let rest = w.pick(&[&wave[..], "0.0"]).to_owned();
            let binders = [&i, &j].map(|index| w.binder(index, size)).join(", ");
            format!("for {binders} {{ if {i} == {j} {{ {weight} + {wave} }} else {{ {rest} }} }}")
        };
        let (a, side) = (matrix(self), self.each(size, Writer::leaf));
        Some(match self.rng.u32(..4) {
            0 => format!("sum(solve({a}, {side}))"),
            1 => format!("trace(matmul(inverse({a}), {}))", matrix(self)),
            2 => format!("det({a})"),
            _ => format!("norm(matmul(ewise_add({a}, {}), {side}))", matrix(self)),
        })
    }

    /// A number between -2 and 2, so that no recurrence grows without bound.
    fn damped(&mut self, depth: u32) -> String {
        format!("clamp({}, -2.0, 2.0)", self.number(depth))
    }

    /// A number in [0, 1] that changes wildly with a param.
    fn erratic(&mut self) -> String {
        let param = self.numbers[self.rng.usize(..2)].clone();
        format!("abs(sin({param} * {}.0 rad))", self.rng.u32(100..999))
    }

    fn whole_below(&mut self, limit: usize) -> String {
        format!("to_int(floor({} * {}.9))", self.erratic(), limit - 1)
    }

    fn each(&mut self, len: usize, element: impl FnOnce(&mut Self) -> String) -> String {
        let index = self.fresh("i");
        self.indexes.push((index.clone(), len));
        let element = self.repeated(len, element);
        self.indexes.pop();
        format!("for {} {{ {element} }}", self.binder(&index, len))
    }

    fn repeated(&mut self, times: usize, write: impl FnOnce(&mut Self) -> String) -> String {
        self.trips *= times;
        let text = write(self);
        self.trips /= times;
        text
    }

    fn length(&mut self) -> usize {
        let fitting = LENGTHS.iter().take_while(|&&len| len * self.trips <= MAX_TRIPS).count();
        LENGTHS[self.rng.usize(..fitting.max(1))]
    }

    fn binder(&self, index: &str, len: usize) -> String {
        format!("{index}: {}({len})", if self.is_later { "Fin" } else { "range" })
    }

    fn power(&self, base: &str, exponent: &str) -> String {
        if self.is_later {
            format!("{base}^{exponent}")
        } else {
            format!("exp({exponent} * ln({base}))")
        }
    }

    fn least(&self) -> &'static str {
        if self.is_later { "least" } else { "min" }
    }

    fn literal(&mut self) -> String {
        format!("{:.2}", 0.1 + 2.0 * self.rng.f64())
    }

    fn declare(&mut self, keyword: &str, axes: &str, value: String) -> String {
        let name = self.fresh("value");
        self.lines.push(format!("{keyword} {name}: Dimensionless{axes} = {value};"));
        format!("@{name}")
    }

    fn fresh(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}{}", self.names)
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())].clone()
    }

    /// Prefers what came into scope last.
    fn try_pick(&mut self, list: fn(&Self) -> &Vec<(String, usize)>) -> Option<(String, usize)> {
        let skipped = self.rng.usize(..4).saturating_sub(2);
        list(self).iter().rev().nth(skipped).or(list(self).first()).cloned()
    }
}
