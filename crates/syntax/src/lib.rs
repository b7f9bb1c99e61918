//! Parser and syntax tree for Graphcal.
