//! Language cases and the program generator.
