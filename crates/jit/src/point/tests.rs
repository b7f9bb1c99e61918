use gcl_mir::{Builder, Cause, DeclId, Entity, Machine, Op, Program, Ty, Value};

use super::PointCode;

/// Adds a declaration that gives one checked operation as the next output.
fn declare(code: &mut Builder, op: Op, args: [Value; 2], deps: &[DeclId]) -> Value {
    let result = code.op(op, &args);
    code.output(Entity::Value(result));
    code.decl("", deps);
    result
}

fn both_forms(program: &Program) -> [impl Machine + use<>; 2] {
    [PointCode::compile(program).unwrap(), PointCode::exact(program, &Default::default())]
        .map(|code| code.machine())
}

#[test]
fn division_by_a_constant_is_exact() {
    let near_powers = (1..63).flat_map(|power| [-1, 0, 1].map(|step| (1i64 << power) + step));
    for divisor in near_powers.chain([-7, 11, 60, 86_400, 1_000_000_007, i64::MAX]) {
        let mut code = Builder::default();
        let args = [code.program.input(Ty::I64), code.int(divisor)];
        declare(&mut code, Op::IDiv, args, &[]);
        declare(&mut code, Op::IRem, args, &[]);
        let multiples = [0, divisor, i64::MAX / divisor * divisor, i64::MAX];
        for mut machine in both_forms(&code.program) {
            for base in multiples.into_iter().flat_map(|n| [n, -n]) {
                for n in [-1, 0, 1].map(|step| base.wrapping_add(step)) {
                    let mut outputs = [0; 2];
                    assert_eq!(machine.run(&[n as u64], &mut outputs), []);
                    let expected = [n / divisor, n % divisor];
                    assert_eq!(outputs.map(|word| word as i64), expected, "{n} / {divisor}");
                }
            }
        }
    }
}

#[test]
fn a_failure_crosses_functions_and_leaves_no_trace() {
    const LINKS: u32 = 1000;
    let mut code = Builder::default();
    let (input, one) = (code.program.input(Ty::I64), code.int(1));
    let mut last = declare(&mut code, Op::IAdd, [input, one], &[]);
    for link in 1..LINKS {
        last = declare(&mut code, Op::IAdd, [last, one], &[DeclId::from_u32(link - 1)]);
    }
    for mut machine in both_forms(&code.program) {
        let mut outputs = vec![0; code.program.outputs];
        for first in [0, 999, 63, LINKS, 64, 200, LINKS, 500] {
            let failures = machine.run(&[i64::MAX as u64 - u64::from(first)], &mut outputs);
            let found = failures
                .iter()
                .map(|failure| (failure.decl.as_u32(), failure.cause == Cause::Dependency));
            assert!(found.eq((first..LINKS).map(|link| (link, link > first))), "from {first}");
            assert!(first == 0 || outputs[first as usize - 1] == i64::MAX as u64);
        }
    }
}
