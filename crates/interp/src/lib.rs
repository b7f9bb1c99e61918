//! A register machine over Graphcal MIR.
