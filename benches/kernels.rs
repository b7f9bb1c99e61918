//! The runtime's column kernels at each vector width: draws, math functions and datetimes.

use std::hint::black_box;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use gcl_runtime::math::{Binary, Unary};
use gcl_runtime::time::{Field, Part, Routine, Scale};
use gcl_runtime::{Width, normal, random, reduce};

/// A typical block of samples.
const LANES: usize = 128;

/// Times `work` on a column, at every width that the processor has.
fn per_width(c: &mut Criterion, name: &str, mut work: impl FnMut(Width, &mut [f64])) {
    let mut group = c.benchmark_group(name);
    group.throughput(Throughput::Elements(LANES as u64));
    let mut column = [0.5; LANES];
    for width in Width::available() {
        group.bench_function(width.name(), |b| b.iter(|| work(width, black_box(&mut column))));
    }
}

fn uniform(key: u64, low: f64, high: f64) -> [f64; LANES] {
    let mut column = [0.0; LANES];
    random::fill_uniform(Width::best(), key, 0, low, high, &mut column);
    column
}

fn draws(c: &mut Criterion) {
    let mut first = 0;
    per_width(c, "draw/uniform", |width, out| {
        first += LANES as u64;
        random::fill_uniform(width, 1, first, 2.0, 3.0, out);
    });
    per_width(c, "draw/normal", |width, out| {
        first += LANES as u64;
        random::fill_unit(width, 1, first, out);
        normal::quantile_in_place(width, out);
    });
    let values = uniform(1, 2.0, 3.0);
    per_width(c, "summary", |width, _| {
        black_box(reduce::summary(width, black_box(&values)));
    });
}

fn math(c: &mut Criterion) {
    let (fractions, numbers) = (uniform(1, -1.0, 1.0), uniform(2, 1.0, 10.0));
    for function in Unary::ALL {
        let bounded = matches!(function, Unary::Asin | Unary::Acos | Unary::Atanh);
        let a = if bounded { &fractions } else { &numbers };
        let name = format!("math/{}", function.name());
        per_width(c, &name, |width, out| function.apply(width, out, a));
    }
    let others = uniform(3, 1.5, 4.0);
    for function in Binary::ALL {
        let name = format!("math/{}", function.name());
        per_width(c, &name, |width, out| function.apply(width, out, &numbers, &others));
    }
}

fn datetimes(c: &mut Criterion) {
    let convert = |to| Routine::Convert { from: Scale::Utc, to, part: Part::Seconds };
    let operands =
        uniform(4, 1.7e9, 2e9).map(|seconds| [seconds as u64, 250, 5400.5f64.to_bits(), 0]);
    let mut group = c.benchmark_group("datetime");
    group.throughput(Throughput::Elements(LANES as u64));
    for (name, routine) in [
        ("add", Routine::Add(Part::Seconds)),
        ("difference", Routine::Difference),
        ("month", Routine::Field(Field::Month)),
        ("utc-to-tt", convert(Scale::Tt)),
        ("utc-to-tdb", convert(Scale::Tdb)),
    ] {
        group.bench_function(name, |b| {
            b.iter(|| black_box(&operands).map(|words| routine.eval(words).unwrap_or(0)));
        });
    }
}

criterion_group!(benches, draws, math, datetimes);
criterion_main!(benches);
