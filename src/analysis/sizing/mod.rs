//! How many frames a policy needs: to reach a miss rate, or to match OPT.

pub mod augment;
mod bisection;
pub mod targets;
