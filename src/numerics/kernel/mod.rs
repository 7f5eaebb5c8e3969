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

/// The most states of a shape whose loops unroll.
const MOST_UNROLLED: usize = 4;

/// For each j, `slot` = `start` + Σ `left` · `right`, where `left` does not depend on j. If the loop
/// over j unrolls, the sums advance side by side in registers and do not wait for each other.
macro_rules! dots {
    ($unrolled:expr; $j:ident < $length:expr, $slot:expr => $start:expr; $k:ident < $count:expr, $left:expr, $right:expr) => {
        if $unrolled && $length > 3 {
            let mut sums = [{ let $j = 0; let _ = $j; $start }; $crate::numerics::kernel::MOST_UNROLLED];
            for $j in 1..$length {
                sums[$j] = $start;
            }
            for $k in 0..$count {
                let left = $left;
                for $j in 0..$length {
                    sums[$j] = left.mul_add($right, sums[$j]);
                }
            }
            for $j in 0..$length {
                $slot = sums[$j];
            }
        } else {
            for $j in 0..$length {
                $slot = dot!($start; $k < $count, $left, $right);
            }
        }
    };
}

mod doubling;
pub(crate) mod factor;
mod inverse;
mod lanes;
mod product;
mod renewal;
mod series;
mod shape;
pub(crate) mod symmetric;
#[cfg(test)]
mod tests;
mod tracker;
mod trend;
mod triangle;

#[cfg(all(target_arch = "x86_64", not(test)))]
pub(crate) use lanes::Avx2;
pub(crate) use lanes::{LANES, Lanes, Mask, Portable, Slot, lanes_in};
pub(crate) use shape::{Dynamic, Fixed, Shape, fixed};
pub(crate) use tracker::Tracker;
