//! The paper's Algorithm 1, and the Thompson sampling that its appendix compares it with.

pub(super) mod constants;
pub(super) mod solver;
pub(super) mod stepwise;
pub(super) mod thompson;
