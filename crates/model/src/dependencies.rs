//! Which declarations read which.

use gcl_graph::DeclKind;
use rustc_hash::FxHashMap;

use crate::Model;

/// One declaration in the graph of [`Model::dependencies`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dependency {
    /// Its name in output and messages.
    pub name: String,
    /// Its keyword.
    pub role: Role,
    /// The positions of the declarations that it reads, all of which come before it. The first
    /// member of a cycle of nodes stands for the whole cycle.
    pub reads: Vec<usize>,
}

/// The keyword of a [`Dependency`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// `const node`.
    Const,
    /// `param`.
    Param,
    /// `node`.
    Node,
    /// `assert`.
    Assert,
}

impl Model {
    pub fn dependencies(&self) -> Vec<Dependency> {
        let graph = self.graph();
        let (mut all, mut positions) = (Vec::new(), FxHashMap::default());
        for &id in &graph.order {
            let role = match graph[id].kind {
                DeclKind::Const => Role::Const,
                DeclKind::Param => Role::Param,
                DeclKind::Node => Role::Node,
                DeclKind::Assert => Role::Assert,
                DeclKind::Plot | DeclKind::LawArgument => continue,
            };
            let reads =
                graph[id].deps.iter().filter_map(|dep| positions.get(dep).copied()).collect();
            positions.insert(id, all.len());
            all.push(Dependency { name: graph[id].name.clone(), role, reads });
        }
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_declaration_follows_what_it_reads() {
        let source = "
            assert small = @area < 9.0;
            node area: Dimensionless = @side * @side * @k;
            pub plot shown = { mark: bar, encode: { y: @area } };
            param side: Dimensionless = 1.0;
            const node k: Dimensionless = 2.0;";
        let all = Model::from_source("m.gcl", source, &Default::default()).unwrap().dependencies();
        let rows: Vec<_> =
            all.iter().map(|decl| (&*decl.name, decl.role, &decl.reads[..])).collect();
        let expected = [
            ("k", Role::Const, &[][..]),
            ("side", Role::Param, &[]),
            ("area", Role::Node, &[0, 1]),
            ("small", Role::Assert, &[2]),
        ];
        assert_eq!(rows, expected);
    }
}
