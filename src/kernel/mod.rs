//! Arithmetic on small matrices whose entries are several runs side by side.
//!
//! One source serves a single `f64` (the live controller), AVX2, and every other processor.
//! Matrices are row-major slices. Everything is `#[inline(always)]` and free of closures, or
//! calls `vectorize` itself: a function that stays out of line loses the caller's instruction set.

#![allow(clippy::needless_range_loop, reason = "indices keep the loops close to the formulas")]

/// Σ left · right over a range that is not empty, or added to a start value.
macro_rules! dot {
    ($k:ident < $count:expr, $left:expr, $right:expr) => {{
        let mut sum = {
            let $k = 0;
            $left * $right
        };
        for $k in 1..$count {
            sum = $left.mul_add($right, sum);
        }
        sum
    }};
    ($start:expr; $k:ident < $count:expr, $left:expr, $right:expr) => {{
        let mut sum = $start;
        for $k in 0..$count {
            sum = $left.mul_add($right, sum);
        }
        sum
    }};
}
pub(crate) use dot;

mod doubling;
pub(crate) mod factor;
mod lanes;
mod product;
mod series;
mod shape;
pub(crate) mod symmetric;
#[cfg(test)]
mod tests;
mod tracker;

#[cfg(target_arch = "x86_64")]
pub(crate) use lanes::Avx2;
pub(crate) use lanes::{LANES, Lanes, Mask, Portable, lanes_in};
pub(crate) use shape::{Dynamic, FEW_INPUTS, Fixed, Shape, fixed};
pub(crate) use tracker::Tracker;
