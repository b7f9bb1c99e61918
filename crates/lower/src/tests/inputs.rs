//! Requests: what is computed, and which words arrive at run time.

use super::{check, find, lowered, request, run};
use crate::{Constants, Input, Lowered, Origin, Problem, Request, Words, lower};

fn with_input(source: &str, words: Words) -> Result<Lowered, Problem> {
    let graph = check(source);
    let inputs = vec![Input { param: find(&graph, "x"), words }];
    let request = Request { inputs, ..request(&graph, Constants::Visible) };
    lower(&graph, &request).map(|_| lowered(&graph, &request)).map_err(|error| error.problem)
}

fn result(lowered: &Lowered, inputs: &[u64]) -> String {
    run(lowered, &lowered.outputs[0], inputs)
}

#[test]
fn a_whole_input_drops_the_default_and_keeps_the_bounds() {
    let source = "const node top: Int = 5; node bad: Int = 1 / 0; param x: Int(max: @top)[2] = for i: range(2) { @bad };";
    for words in [Words::All, Words::Only([0, 1].into())] {
        let lowered = with_input(source, words).unwrap();
        assert_eq!(
            lowered.program.decls.values().map(|decl| &decl.name[..]).collect::<Vec<_>>(),
            ["top", "x"]
        );
        assert_eq!(result(&lowered, &[4, 5]), "4 5");
        assert_eq!(result(&lowered, &[4, 6]), "at #1: above maximum (5)");
    }
    assert_eq!(result(&with_input(source, Words::Only([1].into())).unwrap(), &[1]), "dependency");
}

#[test]
fn single_words_replace_those_of_the_default() {
    let source = "type R { R(a: Int, b: Int(max: 50), c: Int) } param x: R[3] = for i: range(3) { R(a: i, b: 10 + i, c: 0) };";
    let lowered = with_input(source, Words::Only([3, 5, 6, 7, 8].into())).unwrap();
    assert_eq!(result(&lowered, &[40, 42, 7, 8, 9]), "0 1 2 | 40 11 42 | 7 8 9");
    assert_eq!(result(&lowered, &[40, 51, 7, 8, 9]), "field `R.b` above maximum (50)");
    assert_eq!(with_input(source, Words::Only([9].into())).unwrap_err(), Problem::InvalidInput);
}

#[test]
fn only_the_active_constructor_of_an_input_is_checked() {
    let source = "const node low: Int = 1; index P = { A, B }; type U { Off, On(n: Int(min: @low), p: P) } param x: U;";
    let lowered = with_input(source, Words::All).unwrap();
    assert_eq!(result(&lowered, &[0, 0, 0]), "0 | 0 | 0");
    assert_eq!(result(&lowered, &[1, 0, 0]), "field `On.n` below minimum (1)");
    assert_eq!(result(&lowered, &[1, 1, 2]), "`P` has no position 2");
    assert_eq!(result(&lowered, &[2, 1, 0]), "`U` has no position 2");
    assert_eq!(with_input(source, Words::Only([0].into())).unwrap_err(), Problem::MissingValue);
}

#[test]
fn an_extra_computes_only_what_it_mentions() {
    let graph = check("const node top: Length = 2.0 km; param x: Length(max: 3.0 * @top) = 1.0 m;");
    let bound = graph[find(&graph, "x")].bounds.max.as_ref().unwrap().expr;
    let lowered = lowered(&graph, &Request { extras: vec![bound], ..Request::default() });
    assert_eq!(run(&lowered, &lowered.extras[0], &[]), "6000.0");
    assert!(
        lowered.origins.values().eq(&[Origin::Decl(find(&graph, "top")), Origin::Extra(bound)])
    );
}

#[test]
fn a_model_past_the_memory_limit_is_refused() {
    let source = format!("node x: Int = 0{};", " + sum(for i: range(100000000) { i })".repeat(3));
    let graph = check(&source);
    let error = lower(&graph, &request(&graph, Constants::Visible)).unwrap_err();
    assert_eq!(
        (error.origin, error.problem),
        (Origin::Decl(find(&graph, "x")), Problem::ProgramTooLarge)
    );
}

#[test]
fn a_known_failure_harms_only_what_reads_it() {
    let cases = [
        ("if @on { true } else { @a == 1 }", "1"),
        ("@b[1] == @a", "dependency failed: b"),
        ("1 / 0 == @a", "integer division by zero"),
    ];
    for (body, expected) in cases {
        let graph = check(&format!(
            "param on: Bool = true; node a: Int = 1 / 0; node b: Int[2] = for i: range(2) {{ @a }}; assert x = {body};"
        ));
        let failed = vec![find(&graph, "a"), find(&graph, "b")];
        let lowered =
            lowered(&graph, &Request { failed, ..request(&graph, Constants::OpaqueParams) });
        assert_eq!(result(&lowered, &[]), expected);
    }
}
