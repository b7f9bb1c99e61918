//! The text that is being formatted: its tokens, its tree, and what lies before each token.

use std::ops::Range;

use gcl_syntax::concrete::{Node, Tree};

pub struct Document<'a> {
    text: &'a str,
    tree: Tree,
    /// For each token and the end of the file, how many earlier tokens follow a comment.
    commented: Vec<usize>,
}

pub struct Comment<'a> {
    pub text: &'a str,
    /// The line breaks between the comment and what is before it.
    pub breaks: usize,
}

impl<'a> Document<'a> {
    pub fn read(text: &'a str) -> Option<Document<'a>> {
        let mut source = Document { text, tree: Tree::parse(text)?, commented: vec![0] };
        for token in 0..source.token_count() {
            let count = source.commented[token] + usize::from(source.gap(token).contains('/'));
            source.commented.push(count);
        }
        Some(source)
    }

    pub fn nodes(&self) -> &[Node] {
        &self.tree.nodes
    }

    pub fn token_count(&self) -> usize {
        self.tree.tokens.len()
    }

    /// The text of a token; empty at the end of the file.
    pub fn token(&self, token: usize) -> &'a str {
        self.tree.tokens.get(token).map_or("", |range| &self.text[range.clone()])
    }

    /// Some tokens with everything between them.
    pub fn slice(&self, tokens: Range<usize>) -> &'a str {
        &self.text[self.tree.tokens[tokens.start].start..self.tree.tokens[tokens.end - 1].end]
    }

    /// The white space and comments before a token, or before the end of the file.
    pub fn gap(&self, token: usize) -> &'a str {
        let start = token.checked_sub(1).map_or(0, |previous| self.tree.tokens[previous].end);
        let end = self.tree.tokens.get(token).map_or(self.text.len(), |range| range.start);
        self.text[start..end].trim_start_matches('\u{feff}')
    }

    pub fn starts_line(&self, token: usize) -> bool {
        self.gap(token).contains(['\n', '\r'])
    }

    pub fn follows_comment(&self, token: usize) -> bool {
        token < self.token_count() && self.commented[token + 1] > self.commented[token]
    }

    /// Whether a comment lies between the first and the last of some tokens.
    pub fn has_comment(&self, tokens: Range<usize>) -> bool {
        tokens.len() > 1 && self.commented[tokens.end] > self.commented[tokens.start + 1]
    }

    /// Whether some tokens have at most `limit` bytes, and nothing that needs lines of its own.
    pub fn is_short(&self, tokens: Range<usize>, limit: usize) -> bool {
        let mut length = 0;
        !self.has_comment(tokens.clone())
            && tokens.map(|token| self.token(token)).all(|text| {
                length += text.len();
                length <= limit && !matches!(text, "table" | "match")
            })
    }

    /// The comments before a token, and the number of line breaks after the last of them.
    pub fn comments(&self, token: usize) -> (Vec<Comment<'a>>, usize) {
        let breaks =
            |space: &str| space.matches(['\n', '\r']).count() - space.matches("\r\n").count();
        let (mut comments, mut rest) = (Vec::new(), self.gap(token));
        while let Some(start) = rest.find('/') {
            let (space, line) = rest.split_at(start);
            let (text, after) = line.split_at(line.find(['\n', '\r']).unwrap_or(line.len()));
            comments.push(Comment { text: text.trim_end(), breaks: breaks(space) });
            rest = after;
        }
        (comments, breaks(rest))
    }

    /// Whether both have the same tokens, the same comments between them and the same tree.
    pub fn reads_like(&self, other: &Document<'a>) -> bool {
        let comments =
            |of: &Document<'a>, token| of.comments(token).0.into_iter().map(|comment| comment.text);
        self.nodes() == other.nodes()
            && (0..=self.token_count()).all(|token| {
                self.token(token) == other.token(token)
                    && comments(self, token).eq(comments(other, token))
            })
    }
}

#[cfg(test)]
mod tests {
    use super::Document;

    #[test]
    fn only_white_space_may_differ() {
        let read = |text| Document::read(text).unwrap();
        let before = read("node a: Int = 1 + 2; // sum");
        assert!(read("node a:Int=1+2;\n// sum \n").reads_like(&before));
        for changed in [
            "node a: Int = 1 - 2; // sum",
            "node a: Int = 1 + 2;",
            "node a: Int = 1 + 2 // sum\n;",
            "node a: Int = 1 + 2; // sum\ndim D;",
        ] {
            assert!(!read(changed).reads_like(&before), "{changed}");
        }
    }
}
