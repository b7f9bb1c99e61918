//! Seeded random programs, which the passes must leave in agreement with the originals.

use gcl_mir::interval::Interval;
use gcl_mir::{Array, Builder, Cmp, DeclId, Entity, Op, Ty, Value};
use gcl_runtime::math::Binary;

use super::shapes::{choose, map, reduce, repeat, unfold};
use super::{run, transform};

const LEN: u32 = 4;

#[test]
fn passes_keep_results_and_failures() {
    let points = [(0.3, 2), (-0.0, 0), (-7.5, 3), (1e200, -1), (2.0, i64::MAX)];
    let points = points.map(|(x, n): (f64, i64)| [x.to_bits(), n as u64]);
    let (seeds, mut sound) = (1500, 0);
    for seed in 0..seeds {
        let program = generate(seed);
        transform(&program, &points.each_ref().map(|point| &point[..]));
        sound += u64::from(run(&program, &points[0]).1.is_empty());
    }
    assert!((seeds / 4..seeds).contains(&sound), "{sound} programs succeed");
}

#[test]
fn passes_keep_results_and_failures_inside_promised_ranges() {
    let floats = [(0.25, 2.0), (-7.5, -0.0), (-1.0, 1.0), (1e150, 1e160), (0.5, 0.5)];
    let ints = [(0, 1), (1, 3), (-4, 4), (i64::MAX - 2, i64::MAX)];
    for seed in 0..1500 {
        let mut program = generate(seed as u64);
        let ((low, high), (least, most)) = (floats[seed % 5], ints[seed % 4]);
        program.promise(0, Interval::floats(low, high));
        program.promise(1, Interval::ints(least, most));
        let inner = (f64::midpoint(low, high), least.midpoint(most));
        let points = [(low, least), (low, most), (high, least), (high, most), inner];
        let points = points.map(|(x, n)| [x.to_bits(), n as u64]);
        transform(&program, &points.each_ref().map(|point| &point[..]));
    }
}

pub fn generate(seed: u64) -> gcl_mir::Program {
    let mut b = Builder::default();
    let mut values =
        vec![b.program.input(Ty::F64), b.program.input(Ty::I64), b.program.boolean(true)];
    values.extend([b.float(1.0), b.float(0.5), b.float(-3.0), b.int(1), b.int(3)]);
    let mut pool = Pool { values, subscripts: vec![b.int(0), b.int(LEN - 1)], ..Pool::default() };
    let mut generator = Generator { state: seed };
    let mut ends: Vec<(DeclId, Pool)> = Vec::new();
    let start = pool.clone();
    for _ in 0..4 {
        let parent = ends.get(ends.len().wrapping_sub(1 + generator.below(2)));
        pool = parent.map_or(&start, |(_, pool)| pool).clone();
        pool.writable.clear();
        let deps: Vec<DeclId> = parent.iter().map(|(decl, _)| *decl).collect();
        let known = pool.values.len();
        (0..6).for_each(|_| generator.statement(&mut b, &mut pool, 3));
        pool.values[known..].iter().for_each(|value| b.output(Entity::Value(*value)));
        if let Some(array) = pool.writable.last().filter(|_| generator.below(3) == 0) {
            b.output(Entity::Array(*array));
        }
        ends.push((b.decl("node", &deps), pool));
    }
    b.program
}

/// What is visible.
#[derive(Clone, Default)]
struct Pool {
    values: Vec<Value>,
    subscripts: Vec<Value>,
    arrays: Vec<Array>,
    writable: Vec<Array>,
}

pub struct Generator {
    pub state: u64,
}

impl Generator {
    pub fn below(&mut self, bound: usize) -> usize {
        self.state = self.state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.state >> 33) as usize % bound
    }

    /// Favours the last item.
    pub fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[if self.below(3) == 0 { items.len() - 1 } else { self.below(items.len()) }]
    }

    fn value(&mut self, b: &Builder, pool: &Pool, ty: Ty) -> Value {
        let fitting: Vec<Value> =
            pool.values.iter().copied().filter(|value| b.program.ty(*value) == ty).collect();
        self.pick(&fitting)
    }

    /// A nested block with an optional index and parameters. It gives a float and a condition.
    fn body(
        &mut self,
        b: &mut Builder,
        pool: &Pool,
        bound: &[Value],
        depth: u32,
    ) -> (Value, Value) {
        let mut pool = pool.clone();
        pool.values.extend(bound);
        pool.subscripts.extend(bound.first().into_iter().flat_map(|index| [*index; 4]));
        (0..self.below(4)).for_each(|_| self.statement(b, &mut pool, depth - 1));
        (self.value(b, &pool, Ty::F64), self.value(b, &pool, Ty::Bool))
    }

    fn statement(&mut self, b: &mut Builder, pool: &mut Pool, depth: u32) {
        let [x, cond] = [Ty::F64, Ty::Bool].map(|ty| self.value(b, pool, ty));
        let index = self.pick(&pool.subscripts);
        let value = match self.below(if depth == 0 { 9 } else { 16 }) {
            0..=2 if !pool.arrays.is_empty() => b.load(self.pick(&pool.arrays), index),
            3 if !pool.writable.is_empty() => return b.store(self.pick(&pool.writable), index, x),
            4 if self.below(4) == 0 => return b.require(cond, &[x, index], vec![]),
            9 => choose(b, cond, |b, _| self.body(b, pool, &[], depth).0),
            10..=12 => {
                let array = match self.below(3) {
                    0 => unfold(b, LEN, x, |b, index, previous| {
                        self.body(b, pool, &[index, previous], depth).0
                    }),
                    _ => map(b, LEN, |b, index| self.body(b, pool, &[index], depth).0),
                };
                pool.arrays.push(array);
                return pool.writable.push(array);
            }
            13 if !pool.arrays.is_empty() => {
                reduce(b, self.pick(&[Op::FAdd, Op::FMin]), self.pick(&pool.arrays))
            }
            14 | 15 => {
                let (n, len) = (self.value(b, pool, Ty::I64), b.int(LEN));
                let ends = [b.op(Op::IMin, &[n, len]), index, len];
                let (bounds, y) =
                    ((self.below(2) as i64, self.pick(&ends)), self.value(b, pool, Ty::F64));
                let results = repeat(b, bounds, [x, y], |b, index, [p, q]| {
                    let (next, exit) = self.body(b, pool, &[index, p, q], depth);
                    ([next, self.pick(&[p, q, y])], Some(exit).filter(|_| self.below(4) == 0))
                });
                self.pick(&results)
            }
            _ => self.operation(b, pool),
        };
        pool.values.push(value);
    }

    fn operation(&mut self, b: &mut Builder, pool: &Pool) -> Value {
        let cmp = self.pick(&[Cmp::Eq, Cmp::Ne, Cmp::Lt, Cmp::Le, Cmp::Gt, Cmp::Ge]);
        let floats = [
            Op::FAdd,
            Op::FSub,
            Op::FMul,
            Op::FNeg,
            Op::FMax,
            Op::Binary(Binary::Div),
            Op::ToFloat,
        ];
        let ints = [Op::IAdd, Op::ISub, Op::IMul, Op::IDiv, Op::IRem, Op::INeg, Op::IMax];
        let logic = [Op::FCmp(cmp), Op::ICmp(cmp), Op::And, Op::Or, Op::Xor, Op::Not, Op::Select];
        let op = [floats, ints, logic][self.below(3)][self.below(7)];
        let ty = self.pick(&[Ty::F64, Ty::I64, Ty::Bool]);
        let select = [Ty::Bool, ty, ty];
        let types = op.signature().map_or(&select[..], |(params, _)| params);
        let args: Vec<Value> = types.iter().map(|ty| self.value(b, pool, *ty)).collect();
        b.op(op, &args)
    }
}
