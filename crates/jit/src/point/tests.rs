use gcl_mir::{Cause, Decl, Inst, Machine, Op, Output, Program, Site, Source, Ty, Value};

use super::PointCode;

/// Adds a declaration that gives one checked operation as the next output.
fn declare(program: &mut Program, op: Op, args: [Value; 2], deps: &[u32]) -> Value {
    let dst = program.fresh(program.ty(args[0]));
    let site = Some(program.sites.push(Site::default()));
    program.decls.push(Decl {
        name: String::new(),
        deps: deps.iter().map(|&dep| gcl_mir::DeclId::from_u32(dep)).collect(),
        body: vec![Inst::Op { dst, op, args: args.into_iter().collect(), site }],
        outputs: vec![Output { slot: program.outputs as u32, source: Source::Value(dst) }],
    });
    program.outputs += 1;
    dst
}

fn both_forms(program: &Program) -> [impl Machine + use<>; 2] {
    [PointCode::compile(program).unwrap(), PointCode::exact(program)].map(|code| code.machine())
}

#[test]
fn division_by_a_constant_is_exact() {
    let near_powers = (1..63).flat_map(|power| [-1, 0, 1].map(|step| (1i64 << power) + step));
    for divisor in near_powers.chain([-7, 11, 60, 86_400, 1_000_000_007, i64::MAX]) {
        let mut program = Program::default();
        let args = [program.input(Ty::I64), program.int(divisor)];
        declare(&mut program, Op::IDiv, args, &[]);
        declare(&mut program, Op::IRem, args, &[]);
        let multiples = [0, divisor, i64::MAX / divisor * divisor, i64::MAX];
        for mut machine in both_forms(&program) {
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
    let mut program = Program::default();
    let (input, one) = (program.input(Ty::I64), program.int(1));
    let mut last = declare(&mut program, Op::IAdd, [input, one], &[]);
    for link in 1..LINKS {
        last = declare(&mut program, Op::IAdd, [last, one], &[link - 1]);
    }
    for mut machine in both_forms(&program) {
        let mut outputs = vec![0; program.outputs];
        for first in [0, 999, 63, LINKS, 64, 200, LINKS, 500] {
            let failures = machine.run(&[i64::MAX as u64 - u64::from(first)], &mut outputs);
            let found = failures.iter().map(|it| (it.decl.as_u32(), it.cause == Cause::Dependency));
            assert!(found.eq((first..LINKS).map(|link| (link, link > first))), "from {first}");
            assert!(first == 0 || outputs[first as usize - 1] == i64::MAX as u64);
        }
    }
}
