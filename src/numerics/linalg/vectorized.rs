//! Chooses the processor's widest vector instructions at run time.

/// Runs `work` compiled for those instructions. It must be `#[inline(always)]`, and so must all that it calls.
///
/// The bound `FnOnce` matters. A closure that is handed straight to pulp is inferred to be `FnMut`, and is then called
/// through a wrapper that the compiler may leave out of line, with only the baseline instructions.
#[inline(always)]
pub(crate) fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}
