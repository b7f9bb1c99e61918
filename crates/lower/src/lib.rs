//! Lowering of checked Graphcal models to MIR.
