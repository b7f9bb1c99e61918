//! Tests from source text to interpreted results, and of the form of the code in between.

mod form;
mod inputs;
mod values;

use gcl_check::Options;
use gcl_graph::DeclId;
use gcl_graph::Graph;
use gcl_mir::{Machine, Ty};

use crate::{Constants, Lowered, Output, Request, lower};

fn check(source: &str) -> Graph {
    let mut sources = gcl_syntax::Sources::new();
    let file = sources.add("test.gcl", source);
    gcl_check::check(&mut sources, file, &Options::default())
        .unwrap_or_else(|errors| panic!("{source}\n{errors:#?}"))
}

fn find(graph: &Graph, name: &str) -> DeclId {
    graph.decls.iter().find(|(_, decl)| decl.name == name).expect("the test declares this name").0
}

/// A request for the declaration `x`.
fn request(graph: &Graph, constants: Constants) -> Request {
    Request { outputs: vec![find(graph, "x")], constants, ..Request::default() }
}

fn lowered(graph: &Graph, request: &Request) -> Lowered {
    let lowered = lower(graph, request).unwrap();
    let text = format!("{:#}", lowered.program);
    assert_eq!(text.parse::<gcl_mir::Program>().map(|read| format!("{read:#}")), Ok(text));
    gcl_mir::verify(&lowered.program)
        .unwrap_or_else(|error| panic!("{error}\n{}", lowered.program));
    lowered
}

/// The words of an output, with `|` between leaves, or the message of its failure.
fn run(lowered: &Lowered, output: &Output, inputs: &[u64]) -> String {
    let mut words = vec![0; lowered.program.outputs];
    let mut machine = gcl_interp::Code::compile(&lowered.program).machine();
    let failures = machine.run(&[inputs, &lowered.literals].concat(), &mut words);
    if let Some(failure) = failures.iter().find(|failure| failure.decl == output.decl) {
        return failure.cause.message(&lowered.program).unwrap_or_else(|| "dependency".to_owned());
    }
    let leaves = output.layout.leaves.iter().map(|leaf| {
        let show = |&word: &u64| match leaf.ty() {
            Ty::F64 => format!("{:?}", f64::from_bits(word)),
            Ty::I64 | Ty::Bool => (word as i64).to_string(),
        };
        output.words(&words)[leaf.start as usize..][..leaf.len as usize]
            .iter()
            .map(show)
            .collect::<Vec<_>>()
            .join(" ")
    });
    leaves.collect::<Vec<_>>().join(" | ")
}

/// The result of the declaration `x`, which must not depend on what is folded.
fn evaluate(source: &str) -> String {
    let graph = check(source);
    let [visible, opaque, inputs] =
        [Constants::Visible, Constants::OpaqueParams, Constants::Inputs].map(|constants| {
            let lowered = lowered(&graph, &request(&graph, constants));
            run(&lowered, &lowered.outputs[0], &[])
        });
    assert_eq!((&visible, &visible), (&opaque, &inputs), "{source}");
    visible
}
