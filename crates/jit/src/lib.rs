//! Native code for Graphcal MIR, for one point or for batches.
