//! The `auto` policy: what it costs, its error bars, and real plants.

mod benchmark;
mod faults;
mod live;
mod loops;
mod physics;
mod regions;
