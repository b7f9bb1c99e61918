//! What a `//~` comment can say.

#[derive(Debug)]
pub enum Expectation {
    /// A compile error whose message or hint contains `fragment`.
    Error {
        /// The file and line; `None` for an error in an override.
        place: Option<(String, usize)>,
        code: String,
        fragment: String,
    },
    /// What becomes of a declaration.
    Result { name: String, outcome: Outcome },
}

#[derive(Debug)]
pub enum Outcome {
    /// The leaves under `path`, in order.
    Value { path: String, leaves: Leaves },
    /// Anything but a value, in the words of a comment, such as `blocked a, b`.
    Status(String),
}

#[derive(Debug)]
pub enum Leaves {
    /// As printed, joined by commas.
    Text(String),
    /// SI numbers, bit for bit.
    Exact(Vec<f64>),
    /// SI numbers, but for rounding errors.
    Near(Vec<f64>),
}

impl Expectation {
    /// Reads `CODE fragment`.
    pub fn error(place: Option<(String, usize)>, text: &str) -> Expectation {
        let (code, fragment) = first_word(text);
        Expectation::Error { place, code: code.to_owned(), fragment: fragment.to_owned() }
    }
}

impl Outcome {
    pub fn parse(text: &str) -> Result<Outcome, String> {
        let (path, rest) = match text.chars().next() {
            // The key of a range axis may hold a space.
            Some('[' | '.') => [" = ", " si ", " near "]
                .iter()
                .find_map(|word| text.find(word))
                .map_or((text, ""), |at| text.split_at(at)),
            _ => ("", text),
        };
        let leaves = match first_word(rest) {
            ("=", printed) => Leaves::Text(printed.to_owned()),
            ("si", list) => Leaves::Exact(numbers(list)?),
            ("near", list) => Leaves::Near(numbers(list)?),
            ("fails" | "blocked" | "holds" | "violated", _) => {
                return Ok(Outcome::Status(text.to_owned()));
            }
            _ => return Err(format!("unknown expectation `{text}`")),
        };
        Ok(Outcome::Value { path: path.to_owned(), leaves })
    }
}

/// The first word of `text`, and the rest.
pub fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim();
    text.split_once(' ').map_or((text, ""), |(word, rest)| (word, rest.trim_start()))
}

fn numbers(list: &str) -> Result<Vec<f64>, String> {
    let number = |text: &str| text.trim().parse().map_err(|_| format!("`{text}` is not a number"));
    list.split(',').map(number).collect()
}
