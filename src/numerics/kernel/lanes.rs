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
    /// Whether the products have a copy for each size, which is faster to run and slower to build.
    const IS_SIZED: bool = true;

    fn pack(self, values: [f64; LANES]) -> Self;
    fn unpack(self) -> [f64; LANES];
    fn sqrt(self) -> Self;
    fn max(self, other: Self) -> Self;
    /// The lanes where self ≤ limit. A NaN is never among them.
    fn at_most(self, limit: Self) -> Mask;

    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        self.pack([value; LANES])
    }

    /// The negative zero, which unlike the positive one changes no sum. The compiler may therefore drop it,
    /// and fold a difference from it into the next product.
    #[inline(always)]
    fn zero(self) -> Self {
        self.splat(-0.0)
    }

    /// self · factor + sum.
    #[inline(always)]
    fn mul_add(self, factor: Self, sum: Self) -> Self {
        self * factor + sum
    }

    /// sum - self · factor.
    #[inline(always)]
    fn mul_sub_from(self, factor: Self, sum: Self) -> Self {
        sum - self * factor
    }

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

/// What holds lanes of the type `V` in memory.
pub(crate) trait Slot<V>: Copy {
    fn load(self, like: V) -> V;
    fn store(value: V) -> Self;
}

impl<V: Lanes> Slot<V> for V {
    #[inline(always)]
    fn load(self, _: V) -> V {
        self
    }
    #[inline(always)]
    fn store(value: V) -> V {
        value
    }
}

impl Lanes for f64 {
    #[inline(always)]
    fn pack(self, values: [f64; LANES]) -> Self {
        values[0]
    }
    #[inline(always)]
    fn unpack(self) -> [f64; LANES] {
        [self; LANES]
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        f64::sqrt(self)
    }
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        f64::max(self, other)
    }
    #[inline(always)]
    fn at_most(self, limit: Self) -> Mask {
        Mask::from(self <= limit)
    }
}

macro_rules! operator {
    ($type:ident $(<$flag:ident>)?, $trait:ident, $method:ident, |$left:ident, $right:ident| $result:expr) => {
        impl$(<const $flag: bool>)? $trait for $type$(<$flag>)? {
            type Output = Self;
            #[inline(always)]
            fn $method(self, $right: Self) -> Self {
                let $left = self;
                $result
            }
        }
    };
}

/// It has no loop, since the compiler would unroll one anew for every operation of the kernel.
macro_rules! each_lane {
    ($i:ident => $value:expr) => {
        Portable([each_lane!(0, $i => $value), each_lane!(1, $i => $value), each_lane!(2, $i => $value), each_lane!(3, $i => $value)])
    };
    ($lane:literal, $i:ident => $value:expr) => {{
        let $i: usize = $lane;
        $value
    }};
}

/// A plain array, which the compiler maps to whatever the target always has (SSE2, NEON).
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(32))]
pub(crate) struct Portable(pub(crate) [f64; LANES]);

operator!(Portable, Add, add, |x, y| each_lane!(i => x.0[i] + y.0[i]));
operator!(Portable, Sub, sub, |x, y| each_lane!(i => x.0[i] - y.0[i]));
operator!(Portable, Mul, mul, |x, y| each_lane!(i => x.0[i] * y.0[i]));
operator!(Portable, Div, div, |x, y| each_lane!(i => x.0[i] / y.0[i]));

impl Lanes for Portable {
    /// On x86-64 it serves only the few processors that lack AVX2.
    const IS_SIZED: bool = !cfg!(target_arch = "x86_64");

    #[inline(always)]
    fn pack(self, values: [f64; LANES]) -> Self {
        Self(values)
    }
    #[inline(always)]
    fn unpack(self) -> [f64; LANES] {
        self.0
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        each_lane!(i => self.0[i].sqrt())
    }
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        each_lane!(i => if self.0[i] > other.0[i] { self.0[i] } else { other.0[i] })
    }
    #[inline(always)]
    fn at_most(self, limit: Self) -> Mask {
        let ([a, b, c, d], [w, x, y, z]) = (self.0, limit.0);
        Mask::from(a <= w) | Mask::from(b <= x) << 1 | Mask::from(c <= y) << 2 | Mask::from(d <= z) << 3
    }
}

#[cfg(all(target_arch = "x86_64", not(test)))]
pub(crate) use x86::Avx2;

#[cfg(all(target_arch = "x86_64", not(test)))]
mod x86 {
    use pulp::x86::V3;
    use pulp::{cast, f64x4};

    use super::{Add, Div, LANES, Lanes, Mask, Mul, Portable, Slot, Sub};

    /// One AVX2 vector. Two at a time would overflow the processor's cache of decoded instructions.
    /// It is aligned, since pulp's is not and would often straddle two cache lines.
    /// Unless it `FUSES` a product with a sum, it rounds as an `f64` does.
    #[derive(Clone, Copy)]
    #[repr(align(32))]
    pub(crate) struct Avx2<const FUSES: bool = true> {
        simd: V3,
        vector: f64x4,
    }

    impl<const FUSES: bool> Avx2<FUSES> {
        /// Zero, if this processor has AVX2 and FMA.
        pub(crate) fn detect() -> Option<Self> {
            V3::try_new().map(|simd| Self { simd, vector: cast([0.0; LANES]) })
        }

        #[inline(always)]
        fn with(self, vector: f64x4) -> Self {
            Self { vector, ..self }
        }
    }

    operator!(Avx2<FUSES>, Add, add, |x, y| x.with(x.simd.add_f64x4(x.vector, y.vector)));
    operator!(Avx2<FUSES>, Sub, sub, |x, y| x.with(x.simd.sub_f64x4(x.vector, y.vector)));
    operator!(Avx2<FUSES>, Mul, mul, |x, y| x.with(x.simd.mul_f64x4(x.vector, y.vector)));
    operator!(Avx2<FUSES>, Div, div, |x, y| x.with(x.simd.div_f64x4(x.vector, y.vector)));

    impl Slot<Avx2<false>> for Portable {
        #[inline(always)]
        fn load(self, like: Avx2<false>) -> Avx2<false> {
            like.pack(self.0)
        }
        #[inline(always)]
        fn store(value: Avx2<false>) -> Self {
            Self(value.unpack())
        }
    }

    impl<const FUSES: bool> Lanes for Avx2<FUSES> {
        #[inline(always)]
        fn pack(self, values: [f64; LANES]) -> Self {
            self.with(cast(values))
        }
        #[inline(always)]
        fn unpack(self) -> [f64; LANES] {
            cast(self.vector)
        }
        #[inline(always)]
        fn mul_add(self, factor: Self, sum: Self) -> Self {
            if !FUSES {
                return self * factor + sum;
            }
            self.with(self.simd.mul_add_f64x4(self.vector, factor.vector, sum.vector))
        }
        #[inline(always)]
        fn mul_sub_from(self, factor: Self, sum: Self) -> Self {
            if !FUSES {
                return sum - self * factor;
            }
            self.with(self.simd.negate_mul_add_f64x4(self.vector, factor.vector, sum.vector))
        }
        #[inline(always)]
        fn sqrt(self) -> Self {
            self.with(self.simd.sqrt_f64x4(self.vector))
        }
        #[inline(always)]
        fn max(self, other: Self) -> Self {
            self.with(self.simd.max_f64x4(self.vector, other.vector))
        }
        #[inline(always)]
        fn at_most(self, limit: Self) -> Mask {
            self.simd.avx._mm256_movemask_pd(cast(self.simd.cmp_le_f64x4(self.vector, limit.vector))) as Mask
        }
        #[inline(always)]
        fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
            self.simd.vectorize(work)
        }
    }
}
