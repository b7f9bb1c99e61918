//! The text form of a program: [`Display`](std::fmt::Display) writes it, and [`str::parse`] reads it.
//!
//! Constants appear in place, input words as `in0`, and a checked instruction ends in its site.
//! An input is a float unless a line of the heading says otherwise. Long tables are cut short, and
//! cannot be read back, unless the program is written with `{:#}`. Origins are not written, and a
//! message that names a position on an axis reads back as one that quotes the flat subscript.
//!
//! ```
//! let text = "inputs 1, outputs 1\n\ndecl d0 \"half\" {\n  v0 = fmul in0, 0.5\n  out0 = v0\n}\n";
//! let program: gcl_mir::Program = text.parse().unwrap();
//! assert_eq!(gcl_mir::verify(&program), Ok(()));
//! assert_eq!(program.to_string(), text);
//! ```

mod line;
mod ops;
mod parse;
mod print;
#[cfg(test)]
mod tests;

pub use parse::ParseError;
