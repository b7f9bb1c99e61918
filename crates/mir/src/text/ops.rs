//! The operations whose names the parser knows.

use gcl_runtime::math;
use gcl_runtime::time::{Count, Field, Part, Routine, Scale};

use crate::{Cmp, Op};

impl Op {
    /// Every operation. The text form can be read back only for those listed here.
    pub(crate) fn all() -> impl Iterator<Item = Op> {
        use Field::*;
        use Op::*;
        let floats = [FAdd, FSub, FMul, FNeg, FAbs, FMin, FMax, FSign, Fma, ToInt];
        let ints = [IAdd, ISub, IMul, IDiv, IRem, INeg, IPow, IMin, IMax, ToFloat];
        let cmps = [Cmp::Eq, Cmp::Ne, Cmp::Lt, Cmp::Le, Cmp::Gt, Cmp::Ge];
        let counts = [Count::JulianDay, Count::ModifiedJulianDay, Count::UnixSeconds];
        let fields = [Year, Month, Day, Hour, Minute, Second, Weekday, DayOfYear];
        let mut routines = vec![Routine::Difference];
        routines.extend(counts.map(Routine::ToCount).into_iter().chain(fields.map(Routine::Field)));
        for part in [Part::Seconds, Part::Nanos] {
            routines.push(Routine::Add(part));
            routines.extend(counts.map(|count| Routine::FromCount(count, part)));
            for from in Scale::ALL {
                routines.extend(Scale::ALL.map(|to| Routine::Convert { from, to, part }));
            }
        }
        (floats.into_iter().chain(ints).chain([And, Or, Xor, Not, Select, Opaque]))
            .chain(cmps.map(FCmp).into_iter().chain(cmps.map(ICmp)))
            .chain(math::Unary::ALL.map(Op::Unary))
            .chain(math::Binary::ALL.map(Op::Binary))
            .chain(routines.into_iter().map(Time))
    }
}
