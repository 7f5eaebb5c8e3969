//! Properties that hold on every generated plant.

mod bounds;
mod controller;
mod engines;
mod estimate;
mod identities;
mod regulator;
mod scaling;
mod symmetry;
mod theory;
