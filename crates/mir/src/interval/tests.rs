use std::f64::consts::{FRAC_PI_2, PI};

use gcl_runtime::math::{Binary, Unary};
use gcl_runtime::time::{Count, Field, Part, Routine, Scale};

use super::*;
use crate::Cmp;

/// Ascending words of a type, among them those where functions turn, end or overflow.
fn landmarks(ty: Ty) -> Vec<u64> {
    let sizes =
        [0.0, 5e-324, 1e-200, 0.5, 1.0, FRAC_PI_2, 2.0, 3.0, PI, 5.0, 7.0, 709.9, 1e19, f64::MAX];
    match ty {
        Ty::F64 => sizes.iter().rev().map(|x| -x).chain(sizes).map(f64::to_bits).collect(),
        Ty::I64 => {
            [i64::MIN, i64::MIN + 1, -7, -1, 0, 1, 2, 11, 63, i64::MAX].map(|n| n as u64).into()
        }
        Ty::Bool => vec![0, 1],
    }
}

#[test]
fn inferences_hold_for_every_member() {
    use Op::*;
    let mut ops = vec![FAdd, FSub, FMul, FNeg, FAbs, FMin, FMax, FSign, Fma, ToFloat, ToInt];
    ops.extend([IAdd, ISub, IMul, IDiv, IRem, INeg, IPow, IMin, IMax, And, Or, Xor, Not]);
    ops.extend(self::Unary::ALL.map(Op::Unary));
    ops.extend(self::Binary::ALL.map(Op::Binary));
    for cmp in [Cmp::Eq, Cmp::Ne, Cmp::Lt, Cmp::Le, Cmp::Gt, Cmp::Ge] {
        ops.extend([FCmp(cmp), ICmp(cmp)]);
    }
    let mut state = 1u64;
    let mut below = |bound: usize| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 33) as usize % bound
    };
    for op in ops {
        let (types, mut proofs) = (op.signature().unwrap().0, 0);
        let marks: Vec<_> = types.iter().map(|ty| landmarks(*ty)).collect();
        for _ in 0..20_000 {
            let (mut words, mut args) = ([0; 4], Vec::new());
            for ((&ty, marks), word) in types.iter().zip(&marks).zip(&mut words) {
                let (first, reach) = (below(marks.len()), [1, 3, 30][below(3)]);
                let last = (first + below(reach)).min(marks.len() - 1);
                let range =
                    Interval::point(ty, marks[first]).hull(Interval::point(ty, marks[last]));
                let mark = marks[first + below(last - first + 1)];
                let offset = below(9) as u64 * [1, 1 << 47][below(2)];
                let near = [mark, mark.wrapping_add(offset), mark.wrapping_sub(offset)][below(3)];
                *word = if range.contains(near) { near } else { mark };
                args.push(range);
            }
            proofs += usize::from(check_inference(op, &args, words));
        }
        assert!(proofs > 0, "{op} is never shown to succeed");
    }
}

#[test]
fn inferences_on_datetimes_hold_for_every_member() {
    let mut routines = vec![Routine::Difference];
    for part in [Part::Seconds, Part::Nanos] {
        routines.push(Routine::Add(part));
        for count in [Count::JulianDay, Count::ModifiedJulianDay, Count::UnixSeconds] {
            routines.extend([Routine::FromCount(count, part), Routine::ToCount(count)]);
        }
    }
    for (from, to) in Scale::ALL.into_iter().flat_map(|from| Scale::ALL.map(|to| (from, to))) {
        routines.push(Routine::Convert { from, to, part: Part::Seconds });
    }
    use Field::*;
    routines
        .extend([Year, Month, Day, Hour, Minute, Second, Weekday, DayOfYear].map(Routine::Field));
    let mut state = 1u64;
    let mut below = |bound: i64| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 11) as i64 % bound
    };
    for routine in routines {
        let (op, mut proofs) = (Op::Time(routine), 0);
        for _ in 0..if matches!(routine, Routine::Convert { .. }) { 200 } else { 5000 } {
            let (mut words, mut args) = ([0; 4], Vec::new());
            for (at, ty) in op.signature().unwrap().0.iter().enumerate() {
                let (reach, width) = (1 << below(48), 1 << below(30));
                let (low, width) = match at % 2 {
                    0 => (below(2 * reach) - reach, below(width)),
                    _ => (below(500_000_000), below(500_000_000)),
                };
                let marks = [low, low + below(width + 1), low + width];
                let [low, word, high] = marks
                    .map(|n| if *ty == Ty::F64 { (n as f64 / 7.0).to_bits() } else { n as u64 });
                args.push(Interval::point(*ty, low).hull(Interval::point(*ty, high)));
                words[at] = word;
            }
            proofs += usize::from(check_inference(op, &args, words));
        }
        assert!(proofs > 0, "{op} is never shown to succeed");
    }
}

#[test]
fn a_cosine_stays_clear_of_zero_short_of_a_right_angle() {
    let cosine = infer(Op::Unary(Unary::Cos), &[Interval::floats(0.1, 1.5)]).range.as_floats();
    assert!(cosine.low > 0.07 && cosine.high < 0.996, "{cosine:?}");
    assert_eq!(square(Floats { low: -3.0, high: 2.0 }).range, Interval::floats(0.0, 9.0));
}

/// Asserts that what is inferred from `args` holds at `words`, and says whether it rules out failure.
fn check_inference(op: Op, args: &[Interval], words: [u64; 4]) -> bool {
    let inference = infer(op, args);
    match op.eval(words) {
        Ok(word) => assert!(inference.range.contains(word), "{op} {args:?} {words:x?}"),
        Err(_) => assert!(!inference.never_fails, "{op} {args:?} {words:x?}"),
    }
    inference.never_fails
}
