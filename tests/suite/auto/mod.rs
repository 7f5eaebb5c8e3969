//! The `auto` policy: what it costs, its error bars, and real plants.

mod benchmark;
mod equipment;
mod faults;
mod guard;
mod live;
mod loops;
mod physics;
mod regions;
