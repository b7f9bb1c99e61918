//! The uses of forms that the reference lacks.

use crate::Model;

impl Model {
    pub fn extensions(&self) -> Vec<String> {
        let sources = self.sources();
        let describe = |&gcl_graph::Extension { span, what }| {
            let (line, column) = sources.line_column(span);
            let words: Vec<_> = sources.slice(span).split_whitespace().collect();
            let (file, text) = (sources.name(span.file), words.join(" "));
            format!("{file}:{line}:{column}: the reference lacks {what} `{text}`")
        };
        self.graph().extensions.iter().map(describe).collect()
    }
}
