//! The form of the code, which the batch compiler relies on, and sources of great length.

use gcl_mir::{Inst, Op, Program, Storage, walk};

use super::{check, evaluate, lowered, request};
use crate::Constants;

fn program(source: &str, constants: Constants) -> Program {
    let graph = check(source);
    lowered(&graph, &request(&graph, constants)).program
}

fn count(program: &Program, wanted: impl Fn(&Inst) -> bool) -> usize {
    let mut count = 0;
    program
        .decls
        .values()
        .for_each(|decl| walk(&decl.body, &mut |inst| count += usize::from(wanted(inst))));
    count
}

fn depth(block: &[Inst]) -> usize {
    block.iter().flat_map(Inst::blocks).map(|nested| 1 + depth(nested)).max().unwrap_or(0)
}

fn list(len: usize, item: impl Fn(usize) -> String) -> String {
    (0..len).map(item).collect()
}

#[test]
fn an_unfold_carries_its_state() {
    let source = "type S { S(a: Int, b: Int) } node x: S[1000] = unfold(S(a: 0, b: 1), |p, c| S(a: @x[p].b, b: @x[p].a + 1));";
    let program = program(source, Constants::Visible);
    assert_eq!(count(&program, |inst| matches!(inst, Inst::Load { .. } | Inst::Require { .. })), 0);
    assert_eq!(
        count(
            &program,
            |inst| matches!(inst, Inst::Loop(it) if it.start == 1 && it.carried.len() == 2)
        ),
        1
    );
}

#[test]
fn nested_axes_share_one_array_and_references_copy_nothing() {
    let source = "node m: Int[300, 400] = for i: range(300) { for j: range(400) { i * j } }; node x: Int[300, 400] = @m;";
    let program = program(source, Constants::Visible);
    assert_eq!(
        (program.arrays.len(), count(&program, |inst| matches!(inst, Inst::Store { .. }))),
        (1, 1)
    );
}

#[test]
fn a_constant_table_is_data() {
    let rows = list(1000, |i| format!("R(a: -{i}.0 km / 2.0, b: {i});"));
    let source = format!(
        "type R {{ R(a: Length(max: 0.0 m), b: Int) }} node x: R[1000] = table[1000] {{ {rows} }};"
    );
    let program = program(&source, Constants::Visible);
    assert_eq!(count(&program, |_| true), 0);
    assert_eq!(
        program.arrays.values().filter(|array| matches!(array.storage, Storage::Table(_))).count(),
        2
    );
}

#[test]
fn a_square_is_one_product_of_an_opaque_param() {
    let program =
        program("param a: Length = 3.0 m; node x: Area = @a ^ 2.0;", Constants::OpaqueParams);
    assert_eq!(count(&program, |_| true), 2);
    assert_eq!(
        count(&program, |inst| matches!(inst, Inst::Op { op: Op::FMul, site: Some(_), .. })),
        1
    );
}

#[test]
fn many_arms_nest_shallowly() {
    let (labels, arms) =
        (list(2000, |i| format!("L{i},")), list(2000, |i| format!("L{i} => {i} + 1,")));
    let by_label = format!("index P = {{ {labels} }}; node x: Int = match P.L1234 {{ {arms} }};");
    let by_tuple = format!(
        "node x: Int = match (1234, 0) {{ {} _ => 0 }};",
        list(2000, |i| format!("({i}, 0) => {i} + 1,"))
    );
    for source in [by_label, by_tuple] {
        assert_eq!(evaluate(&source), "1235");
        assert!(
            program(&source, Constants::Inputs).decls.values().all(|decl| depth(&decl.body) <= 11)
        );
    }
}

#[test]
fn long_chains_need_no_stack() {
    assert_eq!(evaluate(&format!("node x: Int = 0{};", " + 1".repeat(10_000))), "10000");
    let nodes = list(10_000, |i| format!("node n{}: Int = @n{i} + 1;", i + 1));
    assert_eq!(evaluate(&format!("node x: Int = @n10000; {nodes} param n0: Int = 0;")), "10000");
}

#[test]
fn the_order_of_a_table_is_checked_outside_loops_or_not_at_all() {
    let source = format!(
        "index K = {{ {} }}; param xs: Dimensionless[K] = {{ {} }};
        node x: Dimensionless[9] = for i: range(9) {{ interp(to_float(i), @xs, @xs) }};",
        list(50, |i| format!("L{i}, ")),
        list(50, |i| format!("K.L{i}: {i}.0, ")),
    );
    let is_check = |inst: &Inst| matches!(inst, Inst::Loop(it) if it.start == 1);
    assert_eq!(count(&program(&source, Constants::Visible), is_check), 0);
    let hidden = program(&source, Constants::OpaqueParams);
    assert_eq!(count(&hidden, is_check), 1);
    assert!(is_check(&hidden.decls.values().next_back().unwrap().body[0]));
}
