//! What a model tells of its params without being evaluated.

use gcl_check::graph::DeclKind;

use crate::Model;

impl Model {
    /// The qualified name of every param, those of included instances too.
    pub fn param_names(&self) -> impl Iterator<Item = &str> {
        let params = self.graph().decls.values().filter(|decl| decl.kind == DeclKind::Param);
        params.map(|decl| decl.qualified.as_str())
    }
}
