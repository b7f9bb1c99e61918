//! `interp` and `interp2`: linear look-up in a table of one or two inputs.
//!
//! The search has no branch and a fixed number of passes, so all lanes of a batch run it together.
//! The order of the knots is checked while lowering if they are constant, and otherwise once per
//! declaration if an earlier declaration made them.

use gcl_graph::types::Type;
use gcl_graph::{ExprId, Outside};
use gcl_mir::{Cmp, Op, Piece, Storage, Ty, Value};
use gcl_runtime::math::Binary;

use crate::error::Result;
use crate::lowerer::{Lowerer, text};
use crate::memory::View;

/// The most knots that are compared one by one, which needs no gathering load.
const MAX_SCANNED_KNOTS: u32 = 12;

/// One input of a look-up.
#[derive(Clone, Copy)]
struct Axis<'a> {
    x: Value,
    xs: View,
    knots: u32,
    /// For messages.
    function: &'a str,
    unit: &'a str,
}

/// Where an input lies among its knots.
#[derive(Clone, Copy)]
struct Segment {
    /// The positions of its ends, which are the same if there is one knot.
    ends: [Value; 2],
    /// How far the input is from the first end to the second, and whether it is at the second.
    place: Option<(Value, Value)>,
    is_inside: bool,
}

impl Lowerer<'_> {
    pub fn interp(&mut self, args: &[ExprId], outside: Outside) -> Result<Value> {
        let (types, inputs) = (&self.graph.types, args.len() / 2);
        let values = args.iter().map(|&arg| Ok(self.value(arg)?[0])).collect::<Result<Vec<_>>>()?;
        let (mut segments, mut width) = (Vec::new(), 0);
        for at in 0..inputs {
            let Type::Scalar(dim) = types[self.graph[args[at]].ty] else {
                unreachable!("only a scalar is looked up")
            };
            width = self.layout(args[inputs + at])?.elements;
            let (x, xs) = (values[at].scalar(), values[inputs + at].view());
            let function = if inputs == 1 { "interp" } else { "interp2" };
            let axis = Axis { x, xs, knots: width, function, unit: &types.dims.si_label(dim) };
            segments.push(self.segment(axis, ["x", "y"][at], outside)?);
        }
        let table = values[2 * inputs].view();
        let ends = match segments[..] {
            [side, top] => side.ends.map(|row| {
                let corners = top.ends.map(|column| {
                    let at = self.code.flat(row, width, column);
                    self.load(table, at)
                });
                self.blend(top, corners)
            }),
            _ => segments[0].ends.map(|at| self.load(table, at)),
        };
        Ok(self.blend(segments[0], ends))
    }

    /// Finds the segment of the input that messages call `name`.
    fn segment(&mut self, axis: Axis<'_>, name: &str, outside: Outside) -> Result<Segment> {
        let Axis { mut x, xs, knots, function, .. } = axis;
        let increasing = self.increasing(xs, knots)?;
        let message =
            format!("{function}() needs a table whose {name} values are strictly increasing");
        self.code.require(increasing, &[], vec![text(message)]);
        let ends = [self.code.int(0), self.code.int(knots - 1)];
        let [first, last] = ends.map(|at| self.load(xs, at));
        match outside {
            Outside::Fail => self.require_inside(axis, first, last),
            Outside::Clamp => x = self.code.clamp(x, first, last),
            Outside::Extend => {}
        }
        let is_inside = outside != Outside::Extend;
        if knots == 1 {
            return Ok(Segment { ends, place: None, is_inside });
        }

        let low = self.find_segment(x, xs, knots)?;
        let one = self.code.int(1);
        let ends = [low, self.code.unchecked(Op::IAdd, &[low, one])];
        let [x0, x1] = ends.map(|at| self.load(xs, at));
        let [run, width] = [[x, x0], [x1, x0]].map(|pair| self.code.op(Op::FSub, &pair));
        let share = if is_inside {
            let share = self.code.unchecked(Op::Binary(Binary::Div), &[run, width]);
            // This changes no share, but shows its range, so that the sum may need no check.
            let [zero, one] = [0.0, 1.0].map(|x| self.code.float(x));
            self.code.clamp(share, zero, one)
        } else {
            self.code.op(Op::Binary(Binary::Div), &[run, width])
        };
        Ok(Segment { ends, place: Some((share, self.compare(x, Cmp::Eq, x1))), is_inside })
    }

    /// The value at the input, on the line through the values at the ends of its segment.
    fn blend(&mut self, segment: Segment, [y0, y1]: [Value; 2]) -> Value {
        let Some((share, at_end)) = segment.place else { return y0 };
        let rise = self.code.op(Op::FSub, &[y1, y0]);
        let change = match segment.is_inside {
            true => self.code.unchecked(Op::FMul, &[share, rise]),
            false => self.code.op(Op::FMul, &[share, rise]),
        };
        let between = self.code.op(Op::FAdd, &[y0, change]);
        // Only the last knot ends its segment, and there the sum may round away from `y1`.
        self.pick(at_end, y1, between)
    }

    fn require_inside(&mut self, axis: Axis<'_>, first: Value, last: Value) {
        let Axis { x, function, unit, .. } = axis;
        let sides = [self.compare(x, Cmp::Ge, first), self.compare(x, Cmp::Le, last)];
        let inside = self.code.op(Op::And, &sides);
        let unit = if unit.is_empty() { String::new() } else { format!(" {unit}") };
        let start = format!("{function}() argument ");
        let message = [&start, " is outside the table, which runs from ", " to "]
            .into_iter()
            .enumerate()
            .flat_map(|(detail, words)| [text(words), Piece::Float { detail }, text(&unit)]);
        self.code.require(inside, &[x, first, last], message.collect());
    }

    /// The number of the last segment that starts at or below `x`, or 0. There are several knots.
    pub fn find_segment(&mut self, x: Value, xs: View, knots: u32) -> Result<Value> {
        if knots <= MAX_SCANNED_KNOTS {
            self.scan_knots(x, xs, knots)
        } else {
            self.bisect_knots(x, xs, knots)
        }
    }

    fn scan_knots(&mut self, x: Value, xs: View, knots: u32) -> Result<Value> {
        let (first, end) = (self.code.int(0), self.code.int(knots - 1));
        let found = self
            .repeat((1, end), &[first], |this, i, low| Ok(vec![this.advance(x, xs, low[0], i)]))?;
        Ok(found[0])
    }

    /// The same as [`Self::scan_knots`], by halving.
    fn bisect_knots(&mut self, x: Value, xs: View, knots: u32) -> Result<Value> {
        let (mut strides, mut segments) = (Vec::new(), u64::from(knots - 1));
        while segments > 1 {
            strides.push(segments / 2);
            segments -= segments / 2;
        }
        let (first, passes) = (self.code.int(0), strides.len() as u32);
        let strides = self.constant_array(Ty::I64, strides)?;
        self.accumulate(passes, first, |this, pass, low| {
            let stride = this.code.load(strides, pass);
            let middle = this.code.unchecked(Op::IAdd, &[low, stride]);
            Ok(this.advance(x, xs, low, middle))
        })
    }

    /// `candidate` if its knot is at or below `x`, and otherwise `low`.
    fn advance(&mut self, x: Value, xs: View, low: Value, candidate: Value) -> Value {
        let knot = self.load(xs, candidate);
        let reached = self.compare(knot, Cmp::Le, x);
        self.pick(reached, candidate, low)
    }

    /// Whether each knot lies above the one before.
    fn increasing(&mut self, xs: View, knots: u32) -> Result<Value> {
        let Some(offset) = self.code.program.word(xs.offset) else {
            return self.compare_knots(xs, knots);
        };
        let key = (xs.array, offset, knots);
        if let Some(&known) = self.increasing.get(&key) {
            return Ok(known);
        }
        let increasing = match &self.code.program.arrays[xs.array].storage {
            Storage::Table(words) => {
                let holds = words[offset as usize..][..knots as usize]
                    .is_sorted_by(|&a, &b| f64::from_bits(a) < f64::from_bits(b));
                self.code.program.boolean(holds)
            }
            _ if (xs.array.as_u32() as usize) < self.finished_arrays => {
                self.in_prologue(|this| this.compare_knots(xs, knots))?
            }
            Storage::Input(_) | Storage::Scratch => return self.compare_knots(xs, knots),
        };
        self.increasing.insert(key, increasing);
        Ok(increasing)
    }

    fn compare_knots(&mut self, xs: View, knots: u32) -> Result<Value> {
        let (one, end) = (self.code.int(1), self.code.int(knots));
        let init = self.code.program.boolean(true);
        let all = self.repeat((1, end), &[init], |this, i, before| {
            let previous = this.code.unchecked(Op::ISub, &[i, one]);
            let (left, right) = (this.load(xs, previous), this.load(xs, i));
            let rises = this.compare(left, Cmp::Lt, right);
            Ok(vec![this.code.op(Op::And, &[before[0], rises])])
        })?;
        Ok(all[0])
    }
}
