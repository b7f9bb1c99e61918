//! The entry point: turns the declarations that a request needs into those of a program.

use cranelift_entity::{PrimaryMap, SecondaryMap};
use gcl_graph::Graph;
use gcl_graph::types::TypeId;
use gcl_graph::{DeclId, DeclKind, ExprId, ExprKind};
use gcl_mir::{self as mir, Entity};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::{MAX_PROGRAM_WORDS, Result};
use crate::input::Supply;
use crate::lowerer::Lowerer;
use crate::memory::{Part, Parts};
use crate::{Condition, Constants, Error, Input, Lowered, Origin, Output, Problem, Request, plan};

/// Lowers the part of `graph` that `request` needs. The program is not optimised.
///
/// Declarations keep the graph's order of evaluation, and the extras follow them.
pub fn lower(graph: &Graph, request: &Request) -> std::result::Result<Lowered, Error> {
    let at = |origin| move |problem| Error { origin, problem };
    let mut assembly = Assembly {
        lowerer: Lowerer::new(graph, request),
        params: FxHashMap::default(),
        decls: SecondaryMap::new(),
        origins: PrimaryMap::new(),
        operands: FxHashMap::default(),
        request,
    };
    let mut inputs = Vec::new();
    for input in &request.inputs {
        inputs.push(assembly.input(input).map_err(at(Origin::Decl(input.param)))?);
    }
    let wanted: FxHashSet<_> = request.outputs.iter().copied().collect();
    let mut written = FxHashMap::default();
    for id in plan::needed(graph, request, &assembly.lowerer.failed, |id| assembly.deps(id)) {
        let at = at(Origin::Decl(id));
        if wanted.contains(&id) {
            written.insert(id, assembly.write(id).map_err(at)?);
        } else {
            assembly.lowerer.decls[id] = assembly.value(id).map_err(at)?;
        }
        let deps = assembly.deps(id).to_vec();
        assembly.decls[id] = Some(assembly.finish(Origin::Decl(id), graph[id].name.clone(), &deps));
    }
    let mut extras = Vec::new();
    for (number, &expr) in request.extras.iter().enumerate() {
        extras.push(assembly.extra(number, expr).map_err(at(Origin::Extra(expr)))?);
    }
    let outputs = request.outputs.iter().map(|id| written[id].clone()).collect();
    assembly.assign_blame();
    let conditions = assembly.conditions();
    let Assembly { lowerer, decls, origins, operands, .. } = assembly;
    Ok(Lowered {
        program: lowerer.code.program,
        decls,
        origins,
        inputs,
        outputs,
        operands,
        extras,
        conditions,
        literals: lowerer.literals,
        notes: lowerer.notes.unwrap_or_default(),
    })
}

struct Assembly<'a> {
    lowerer: Lowerer<'a>,
    /// The params with inputs, and their dependencies.
    params: FxHashMap<DeclId, (Supply, Vec<DeclId>)>,
    decls: SecondaryMap<DeclId, Option<mir::DeclId>>,
    origins: PrimaryMap<mir::DeclId, Origin>,
    request: &'a Request,
    operands: FxHashMap<DeclId, [Output; 3]>,
}

impl Assembly<'_> {
    /// Appends the words of an input and gives the number of the first.
    fn input(&mut self, input: &Input) -> Result<u32> {
        let (graph, first) = (self.lowerer.graph, self.lowerer.code.program.inputs.len() as u32);
        let decl = &graph[input.param];
        if decl.kind != DeclKind::Param || self.params.contains_key(&input.param) {
            return Err(Problem::InvalidInput);
        }
        let layout = self.lowerer.layouts.of(decl.ty)?;
        let supply = self.lowerer.supply(&layout, &input.words)?;
        let deps = plan::input_deps(
            graph,
            input.param,
            &layout,
            decl.body.filter(|_| supply.needs_default()),
        );
        self.params.insert(input.param, (supply, deps));
        Ok(first)
    }

    fn deps(&self, id: DeclId) -> &[DeclId] {
        self.params.get(&id).map_or(&self.lowerer.graph[id].deps, |param| &param.1)
    }

    fn value(&mut self, id: DeclId) -> Result<Parts> {
        let lowerer = &mut self.lowerer;
        let decl = &lowerer.graph[id];
        let layout = lowerer.layouts.of(decl.ty)?;
        let value = match self.params.get(&id) {
            Some((supply, _)) => lowerer.supplied(supply, decl.body, &layout)?,
            None => {
                let value = lowerer.body(id)?;
                let hidden =
                    decl.kind == DeclKind::Param && lowerer.constants == Constants::OpaqueParams;
                if hidden { lowerer.opaque(&value, &layout)? } else { value }
            }
        };
        // The bounds of an input are the search's own, and those of a constant cannot move.
        let moves = !self.params.contains_key(&id)
            && (decl.kind == DeclKind::Node
                || decl.kind == DeclKind::Param && !decl.deps.is_empty());
        let is_eased = match self.request.conditions.filter(|_| moves) {
            Some(conditions) => {
                lowerer.split_bounds(id, &value, &layout)? && conditions.eases_bounds
            }
            None => false,
        };
        if !is_eased {
            lowerer.check_decl(id, &value, &layout)?;
        }
        Ok(value)
    }

    /// Computes a declaration and gives it output words.
    fn write(&mut self, id: DeclId) -> Result<Output> {
        let graph = self.lowerer.graph;
        let (ty, layout) = (graph[id].ty, self.lowerer.layouts.of(graph[id].ty)?);
        if self.request.verdicts && graph[id].kind == DeclKind::Assert {
            let bools = self.value(id)?[0];
            let passes = self.lowerer.verdict(id, bools, &layout)?;
            if self.request.conditions.is_some() {
                self.lowerer.split_assertion(id, bools, &layout)?;
            }
            return self.output(&[Part::Scalar(passes)], TypeId::BOOL);
        }
        let value = match graph[id].body.map(|body| &graph[body].kind) {
            Some(ExprKind::Within(tolerance)) => {
                let (bools, parts) = self.lowerer.tolerance(tolerance, &layout)?;
                let types = tolerance.operands().map(|operand| graph[operand].ty);
                let mut write = |at: usize| self.output(&[parts[at]], types[at]);
                let operands = [write(0)?, write(1)?, write(2)?];
                self.operands.insert(id, operands);
                bools
            }
            _ => self.value(id)?,
        };
        let output = self.output(&value, ty)?;
        self.lowerer.decls[id] = value;
        Ok(output)
    }

    fn extra(&mut self, number: usize, expr: ExprId) -> Result<Output> {
        let graph = self.lowerer.graph;
        let value = self.lowerer.value(expr)?;
        let output = self.output(&value, graph[expr].ty)?;
        let deps = plan::mentions(graph, vec![expr]);
        self.finish(Origin::Extra(expr), format!("extra.{number}"), &deps);
        Ok(output)
    }

    /// Gives each condition its margins, or else its Bools, as further outputs.
    fn conditions(&mut self) -> Vec<Condition> {
        let Lowerer { splitter, code, .. } = &mut self.lowerer;
        let (mut conditions, bools): (Vec<Condition>, Vec<_>) = splitter.found.drain(..).unzip();
        if conditions.is_empty() {
            return conditions;
        }
        let (margins, program) = (mir::with_margins(&mut code.program, &bools), &mut code.program);
        for ((condition, bools), margins) in conditions.iter_mut().zip(bools).zip(margins) {
            (condition.slot, condition.has_margin) = (program.outputs as u32, margins.is_some());
            program.outputs += condition.len as usize;
            let decl = self.decls[condition.decl].expect("its declaration is finished");
            let source = margins.unwrap_or(bools);
            program.decls[decl].outputs.push(mir::Output { slot: condition.slot, source });
        }
        conditions
    }

    /// Tells the program which member of a group each site belongs to.
    fn assign_blame(&mut self) {
        let Lowerer { graph, member_sites, code, .. } = &mut self.lowerer;
        for (sites, member) in member_sites.drain(..) {
            let first = graph.cycles.of(member).and_then(|group| self.decls[group.first()]);
            if let Some((leader, member)) = first.zip(self.decls[member]) {
                code.program.blame.assign(sites, leader, member);
            }
        }
    }

    /// Gives output words to the value of the declaration under construction.
    fn output(&mut self, value: &[Part], ty: TypeId) -> Result<Output> {
        let layout = self.lowerer.layouts.of(ty)?;
        let slot = self.lowerer.code.program.outputs as u32;
        if u64::from(slot + layout.words) > MAX_PROGRAM_WORDS {
            return Err(Problem::ProgramTooLarge);
        }

        let value = if self.request.float_seconds {
            self.lowerer.with_float_seconds(value, &layout)?
        } else {
            value.to_vec()
        };
        for (&part, leaf) in value.iter().zip(&layout.leaves) {
            let source = match part {
                Part::Scalar(value) => Entity::Value(value),
                Part::View(view)
                    if self.lowerer.code.program.arrays[view.array].len == leaf.len =>
                {
                    Entity::Array(view.array)
                }
                Part::View(slice) => Entity::Array(self.lowerer.copy(slice, leaf)?),
            };
            self.lowerer.code.output(source);
        }
        Ok(Output { decl: self.origins.next_key(), slot, layout })
    }

    /// Makes a declaration of the instructions built since the last one.
    fn finish(&mut self, origin: Origin, name: String, deps: &[DeclId]) -> mir::DeclId {
        let deps: Vec<_> = deps
            .iter()
            .filter(|dep| !self.lowerer.failed.contains(dep))
            .map(|&dep| self.decls[dep].expect("dependencies come first in the graph's order"))
            .collect();
        self.lowerer.code.block.splice(..0, self.lowerer.prologue.drain(..));
        self.lowerer.finished_arrays = self.lowerer.code.program.arrays.len();
        self.lowerer.increasing.clear();
        self.origins.push(origin);
        self.lowerer.code.decl(name, &deps)
    }
}
