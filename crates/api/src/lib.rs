//! Load, compile, evaluate and sample Graphcal models.
