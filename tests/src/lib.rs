//! The language test suite's parts: cases written as data, and a generator of programs.

pub mod case;
pub mod differ;
pub mod fuzz;
pub mod generate;
pub mod shrink;
