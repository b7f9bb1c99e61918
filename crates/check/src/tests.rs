//! What the graph holds, where evaluating a program would not show it.

use gcl_graph::types::{Type, TypeId};
use gcl_graph::{Decl, ExprKind};
use gcl_syntax::{Diagnostic, Sources};

use crate::{Extra, Graph, Options, Override, check};

fn run(text: &str, options: &Options) -> Result<Graph, Vec<Diagnostic>> {
    let mut sources = Sources::new();
    let file = sources.add("test.gcl", text);
    check(&mut sources, file, options)
}

fn graph(text: &str) -> Graph {
    run(text, &Options::default()).unwrap()
}

fn errors(text: &str) -> Vec<Diagnostic> {
    run(text, &Options::default()).unwrap_err()
}

fn decl<'g>(graph: &'g Graph, name: &str) -> &'g Decl {
    graph.decls.values().find(|decl| decl.name == name).unwrap()
}

#[test]
fn independent_errors_are_each_reported_once() {
    let errors = errors(
        "param mass: Mas = 1.0 kg;
         node a: Mass = @mass * 2.0;
         node b: Length = (1.0 m + 1.0 s) * @masss;",
    );
    let found: Vec<_> =
        errors.iter().map(|e| (e.code.as_str(), e.help.as_deref().unwrap())).collect();
    let expected = [
        ("N002", "did you mean `mass`?"),
        ("D004", "did you mean `Mass`?"),
        ("D001", "a factor of Length / Time is missing"),
    ];
    assert_eq!(found, expected);
    assert_eq!(errors[2].message, "cannot add Length and Time");
}

#[test]
fn one_operator_gives_one_error() {
    assert_eq!(errors("param v: Int[2]; node a: Int[2] = @v + @v;").len(), 1);
}

#[test]
fn labels_of_units() {
    for (dim, unit, si, shown) in [
        ("Power", "kg * m^2 / s^3", "m^2*kg/s^3", "kg * m^2/s^3"),
        ("Pressure", "kg / m / s / s", "kg/m/s^2", "kg / (m * s^2)"),
        ("Frequency / Mass", "m / (s * m * kg)", "kg^-1/s", "1/(kg * s)"),
        ("Dimensionless", "m / m", "", ""),
    ] {
        let graph = graph(&format!("node x: {dim} = 1.0 {unit};"));
        let x = decl(&graph, "x");
        let Type::Scalar(dim) = graph.types[x.ty] else { panic!("{dim} is not a scalar") };
        assert_eq!(graph.types.dims.si_label(dim), si);
        assert_eq!(&*x.display.unit().unwrap().label, shown);
    }
}

#[test]
fn range_keys_stay_distinct() {
    let graph = graph(
        "index A = linspace(0.0 min, 1.0 min, step: 0.4 min);
         index B = linspace(1.0, 1.0000001, step: 0.0000001);",
    );
    let keys: Vec<_> = graph.types.indexes.values().map(|index| index.keys()).collect();
    assert_eq!(keys, [&["0 min", "0.4 min", "0.8 min"][..], &["1", "1.0000001"]]);
}

#[test]
fn generic_arguments_are_solved_from_fields() {
    let graph = graph(
        "type P<A: Dim, B: Dim, F: Type = Int> { P(both: A * B^2, a: A) }
         assert same = P(both: 1.0 J, a: 1.0 kg) == P<Mass, Velocity>(both: 1.0 J, a: 1.0 kg);",
    );
    let names: Vec<_> = graph.types.unions.values().map(|union| &union.name).collect();
    assert_eq!(names, ["P<Mass, Velocity, Int>"]);
}

#[test]
fn a_field_bound_orders_consts() {
    let graph = graph(
        "type T { T(x: Length(min: -2.5 km, max: @most)) }
         const node t: T = T(x: 1.0 m);
         const node most: Length = 2.0 m;",
    );
    let order: Vec<_> = graph.order.iter().map(|&id| &graph[id].name).collect();
    assert_eq!(order, ["most", "t"]);
    let bounds = &graph.types.unions.values().next().unwrap().constructors[0].fields[0].bounds;
    let texts: Vec<_> = bounds.iter().map(|bound| bound.text.as_deref()).collect();
    assert_eq!(texts, [Some("-2.5 km"), None]);
}

#[test]
fn options_supply_params_and_extra_nodes() {
    let text = "param n: Int; param w: Mass[2];";
    let set = |text: &str| Override { name: "n".to_owned(), text: text.to_owned() };
    let extra = |text: &str| Extra { name: "sd".to_owned(), text: text.to_owned() };
    let (overrides, extras) = (vec![set("((("), set("7")], vec![extra("0.1 * @w[0]")]);
    let options = Options { overrides, extras, ..Options::default() };
    let graph = run(text, &options).unwrap();
    let n = decl(&graph, "n");
    assert!(matches!(graph[n.body.unwrap()].kind, ExprKind::Int(7)) && n.ty == TypeId::INT);
    assert_eq!(graph.types.name(graph[graph.extras[0]].ty), "Mass");
    assert_eq!(
        graph.missing_inputs().iter().map(|e| e.code.as_str()).collect::<Vec<_>>(),
        ["O003"]
    );

    let options = Options { overrides: vec![set("7.0")], ..Options::default() };
    let codes: Vec<_> = run(text, &options).unwrap_err().iter().map(|e| e.code.as_str()).collect();
    assert_eq!(codes, ["D002"]);
}

#[test]
fn long_chains_do_not_recurse() {
    let mut text = String::from("node n10000: Int = 0; dim D10000 = Length;");
    for i in 0..10_000 {
        text += &format!("node n{i}: Int = @n{0}; dim D{i} = D{0};", i + 1);
    }
    let graph = graph(&text);
    assert_eq!(graph[graph.order[1]].name, "n9999");
    let errors = errors(&text.replace("= 0;", "= @n0;"));
    assert_eq!(errors.iter().map(|e| e.code.as_str()).collect::<Vec<_>>(), ["G001"]);
}

#[test]
fn dynamic_units_are_refused_past_their_limits() {
    let chain = |count: usize, right_side: fn(usize) -> String| {
        let units = (0..count).map(|n| format!("unit u{}: Length = {};", n + 1, right_side(n)));
        format!(
            "param k: Dimensionless = 1.0; unit u0: Length = (@k) m; {}
             node x: Length = 1.0 u{count};",
            units.collect::<String>()
        )
    };
    let product = |n| format!("2 u{n}");
    let read = |n| format!("(@k * 1.0 u{n} / 1.0 m) m");
    let doubling = |n| format!("1 u{n} * u{n} / m");
    for sound in [chain(20, product), chain(7, read), chain(8, doubling)] {
        graph(&sound);
    }
    for (text, limit) in [
        (chain(70, product), "64 levels"),
        (chain(8, read), "8 levels"),
        (chain(20, doubling), "100000 operations"),
    ] {
        let error = &errors(&text)[0];
        assert_eq!(error.code.as_str(), "E001");
        assert!(error.help.as_ref().unwrap().contains(limit), "{error:?}");
    }
}
