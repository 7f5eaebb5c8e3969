//! Bisection.

/// Narrows the boundary between a point that is `inside` some set and one that is not, and returns
/// its outer end.
pub(crate) fn boundary(
    mut inside: f64,
    mut outside: f64,
    halvings: u32,
    is_inside: impl Fn(f64) -> bool,
) -> f64 {
    for _ in 0..halvings {
        let middle = 0.5 * (inside + outside);
        *(if is_inside(middle) { &mut inside } else { &mut outside }) = middle;
    }
    outside
}
