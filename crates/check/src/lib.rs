//! Name, type and dimension checker for Graphcal.
