//! One module for each command: its arguments, and what it prints.

pub mod control;
pub mod identify;
mod logs;
pub mod lqr;
pub mod monitor;
pub mod predict;
pub mod reproduce;
pub mod simulate;
pub mod tune;
pub mod verify;
