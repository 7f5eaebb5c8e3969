//! The number types of the kernel.

use std::ops::{Add, Div, Mul, Sub};

/// Runs in one group. It is the same on every processor, so that the groups are too.
pub(crate) const LANES: usize = 4;

/// One bit for each lane.
pub(crate) type Mask = u32;

pub(crate) fn lanes_in(mask: Mask) -> impl Iterator<Item = usize> {
    (0..LANES).filter(move |lane| mask >> lane & 1 == 1)
}

/// One number from each run of a group. Constants are made from an existing value, which carries
/// the proof that the processor has the instructions.
pub(crate) trait Lanes:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> + 'static
{
    fn splat(self, value: f64) -> Self;
    fn pack(self, values: [f64; LANES]) -> Self;
    fn unpack(self) -> [f64; LANES];
    /// self · factor + sum.
    fn mul_add(self, factor: Self, sum: Self) -> Self;
    /// sum - self · factor.
    fn mul_sub_from(self, factor: Self, sum: Self) -> Self;
    fn sqrt(self) -> Self;
    /// The lanes where self ≤ limit. A NaN is never among them.
    fn at_most(self, limit: Self) -> Mask;

    /// Runs `work` compiled for this type's instruction set.
    #[inline(always)]
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }

    #[inline(always)]
    fn lane(self, lane: usize) -> f64 {
        self.unpack()[lane]
    }

    /// Takes the lanes of `mask` from `other`.
    #[inline(always)]
    fn blend(self, mask: Mask, other: Self) -> Self {
        let (mut values, other) = (self.unpack(), other.unpack());
        for lane in 0..LANES {
            values[lane] = if mask >> lane & 1 == 1 { other[lane] } else { values[lane] };
        }
        self.pack(values)
    }
}

impl Lanes for f64 {
    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        value
    }
    #[inline(always)]
    fn pack(self, values: [f64; LANES]) -> Self {
        values[0]
    }
    #[inline(always)]
    fn unpack(self) -> [f64; LANES] {
        [self; LANES]
    }
    #[inline(always)]
    fn mul_add(self, factor: Self, sum: Self) -> Self {
        self * factor + sum
    }
    #[inline(always)]
    fn mul_sub_from(self, factor: Self, sum: Self) -> Self {
        sum - self * factor
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        f64::sqrt(self)
    }
    #[inline(always)]
    fn at_most(self, limit: Self) -> Mask {
        Mask::from(self <= limit)
    }
}

/// Overwrites each part of a copy of `$value` with an expression in its index.
macro_rules! each_part {
    ($value:expr, $i:ident => $part:expr) => {{
        let mut result = $value;
        for $i in 0..result.parts.len() {
            result.parts[$i] = $part;
        }
        result
    }};
}

macro_rules! operator {
    ($type:ty, $trait:ident, $method:ident, |$left:ident, $right:ident, $i:ident| $part:expr) => {
        impl $trait for $type {
            type Output = Self;
            #[inline(always)]
            fn $method(self, $right: Self) -> Self {
                let $left = self;
                each_part!(self, $i => $part)
            }
        }
    };
}

/// Plain arrays, which the compiler maps to whatever the target always has (SSE2, NEON).
#[derive(Clone, Copy, Default)]
pub(crate) struct Portable {
    parts: [f64; LANES],
}

operator!(Portable, Add, add, |x, y, i| x.parts[i] + y.parts[i]);
operator!(Portable, Sub, sub, |x, y, i| x.parts[i] - y.parts[i]);
operator!(Portable, Mul, mul, |x, y, i| x.parts[i] * y.parts[i]);
operator!(Portable, Div, div, |x, y, i| x.parts[i] / y.parts[i]);

impl Lanes for Portable {
    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        Self { parts: [value; LANES] }
    }
    #[inline(always)]
    fn pack(self, parts: [f64; LANES]) -> Self {
        Self { parts }
    }
    #[inline(always)]
    fn unpack(self) -> [f64; LANES] {
        self.parts
    }
    #[inline(always)]
    fn mul_add(self, factor: Self, sum: Self) -> Self {
        self * factor + sum
    }
    #[inline(always)]
    fn mul_sub_from(self, factor: Self, sum: Self) -> Self {
        sum - self * factor
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        each_part!(self, i => self.parts[i].sqrt())
    }
    #[inline(always)]
    fn at_most(self, limit: Self) -> Mask {
        let mut mask = 0;
        for lane in 0..LANES {
            mask |= Mask::from(self.parts[lane] <= limit.parts[lane]) << lane;
        }
        mask
    }
}

#[cfg(target_arch = "x86_64")]
pub(crate) use x86::Avx2;

#[cfg(target_arch = "x86_64")]
mod x86 {
    use pulp::x86::V3;
    use pulp::{cast, f64x4};

    use super::{Add, Div, LANES, Lanes, Mask, Mul, Sub};

    /// Two AVX2 vectors. Their chains of dependent instructions overlap.
    #[derive(Clone, Copy)]
    #[repr(align(32))]
    pub(crate) struct Avx2 {
        simd: V3,
        parts: [f64x4; LANES / 4],
    }

    impl Avx2 {
        /// Zero, if this processor has AVX2 and FMA.
        pub(crate) fn detect() -> Option<Self> {
            V3::try_new().map(|simd| Self { simd, parts: cast([0.0; LANES]) })
        }
    }

    operator!(Avx2, Add, add, |x, y, i| x.simd.add_f64x4(x.parts[i], y.parts[i]));
    operator!(Avx2, Sub, sub, |x, y, i| x.simd.sub_f64x4(x.parts[i], y.parts[i]));
    operator!(Avx2, Mul, mul, |x, y, i| x.simd.mul_f64x4(x.parts[i], y.parts[i]));
    operator!(Avx2, Div, div, |x, y, i| x.simd.div_f64x4(x.parts[i], y.parts[i]));

    impl Lanes for Avx2 {
        #[inline(always)]
        fn splat(self, value: f64) -> Self {
            self.pack([value; LANES])
        }
        #[inline(always)]
        fn pack(self, values: [f64; LANES]) -> Self {
            Self { simd: self.simd, parts: cast(values) }
        }
        #[inline(always)]
        fn unpack(self) -> [f64; LANES] {
            cast(self.parts)
        }
        #[inline(always)]
        fn mul_add(self, factor: Self, sum: Self) -> Self {
            each_part!(self, i => self.simd.mul_add_f64x4(self.parts[i], factor.parts[i], sum.parts[i]))
        }
        #[inline(always)]
        fn mul_sub_from(self, factor: Self, sum: Self) -> Self {
            each_part!(self, i => self.simd.negate_mul_add_f64x4(self.parts[i], factor.parts[i], sum.parts[i]))
        }
        #[inline(always)]
        fn sqrt(self) -> Self {
            each_part!(self, i => self.simd.sqrt_f64x4(self.parts[i]))
        }
        #[inline(always)]
        fn at_most(self, limit: Self) -> Mask {
            let mut mask = 0;
            for i in 0..self.parts.len() {
                let below = self.simd.cmp_le_f64x4(self.parts[i], limit.parts[i]);
                mask |= (self.simd.avx._mm256_movemask_pd(cast(below)) as Mask) << (4 * i);
            }
            mask
        }
        #[inline(always)]
        fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
            self.simd.vectorize(work)
        }
    }
}
