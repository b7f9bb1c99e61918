//! The text as tokens, and which rule of the grammar covers which of them. Unlike the
//! [`ast`](crate::ast), it accounts for every bracket and comma.

use std::ops::Range;

pub use crate::parse::Rule;
use crate::{parse, scan};

/// A file that fits the grammar. Only white space and comments lie between its tokens.
#[derive(Debug, Default)]
pub struct Tree {
    /// The bytes of each token.
    pub tokens: Vec<Range<usize>>,
    /// Each node comes before its descendants.
    pub nodes: Vec<Node>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Node {
    pub rule: Rule,
    /// Positions in [`Tree::tokens`]. Never empty.
    pub tokens: Range<usize>,
    /// The position in [`Tree::nodes`] after the last descendant.
    pub end: usize,
}

impl Tree {
    /// Reads a file. If it does not fit the grammar, [`parse_file`](crate::parse_file) says why.
    pub fn parse(text: &str) -> Option<Tree> {
        let mut tree = Tree::default();
        let mut rest = scan::code_tokens(text, parse::start_of(text)).map(|token| token.range());
        let mut next = rest.next();
        let mut open = Vec::new();
        parse::visit_edges(text, |offset, entered| {
            while let Some(token) = next.take_if(|token| token.start < offset) {
                // The `>=` of `P<A>= x` is two tokens to the grammar.
                tree.tokens.push(token.start..token.end.min(offset));
                next = if offset < token.end { Some(offset..token.end) } else { rest.next() };
            }
            let (at, end) = (tree.tokens.len(), tree.nodes.len());
            if let Some(rule) = entered {
                open.push(end);
                tree.nodes.push(Node { rule, tokens: at..at, end });
            } else if let Some(index) = open.pop() {
                let node = &mut tree.nodes[index];
                (node.tokens.end, node.end) = (at, end);
                if node.tokens.is_empty() {
                    tree.nodes.truncate(index);
                }
            }
        })?;
        Some(tree)
    }
}
