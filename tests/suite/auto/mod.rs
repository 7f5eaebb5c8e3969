//! The `auto` policy: what it costs, its error bars, and real plants.

mod benchmark;
mod live;
mod physics;
mod regions;
