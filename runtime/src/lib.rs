//! The one definition of every Graphcal operation.
