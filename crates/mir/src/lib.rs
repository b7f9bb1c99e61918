//! The unit-free SSA form of Graphcal models.
