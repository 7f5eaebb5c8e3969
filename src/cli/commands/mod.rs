//! One module for each command: its arguments, and what it prints.

pub mod compare;
pub mod control;
pub mod falsify;
pub mod identify;
pub mod lqr;
pub mod monitor;
pub mod predict;
pub mod reproduce;
pub mod simulate;
pub mod tune;
pub mod verify;
