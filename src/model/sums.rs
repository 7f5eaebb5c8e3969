//! Sums of smooth sequences over ranges of any length.

/// Adding terms one by one up to this index makes a sum good to 1e-10.
pub(crate) const EXACT_BELOW: f64 = 1024.0;

/// Nodes and weights of the five-point Gauss-Legendre rule on [-1, 1].
const GAUSS: [[f64; 2]; 5] = [
    [-0.906_179_845_938_664, 0.236_926_885_056_189_1],
    [-0.538_469_310_105_683_1, 0.478_628_670_499_366_5],
    [0.0, 0.568_888_888_888_888_9],
    [0.538_469_310_105_683_1, 0.478_628_670_499_366_5],
    [0.906_179_845_938_664, 0.236_926_885_056_189_1],
];

/// ∫ f from `start` to `end`, in panels no wider than `width`.
pub(crate) fn integrate(start: f64, end: f64, width: f64, f: &dyn Fn(f64) -> f64) -> f64 {
    let panels = ((end - start) / width).ceil().max(1.0);
    let half = 0.5 * (end - start) / panels;
    let panel = |index: u32| {
        let middle = start + half * f64::from(2 * index + 1);
        GAUSS.iter().map(|[node, weight]| weight * f(middle + half * node)).sum::<f64>()
    };
    half * (0..panels as u32).map(panel).sum::<f64>()
}

/// f(first) + ... + f(last) for whole numbers, where f behaves like a power of t and of log t.
///
/// From `exact_below` on it is the Euler-Maclaurin midpoint formula, whose error is about 1e-3 f‴
/// there.
pub(crate) fn smooth_sum(first: f64, last: f64, exact_below: f64, f: &dyn Fn(f64) -> f64) -> f64 {
    let split = first.max(exact_below);
    let add_up = |last: f64| (0..(last - first + 1.0) as u32).map(|i| f(first + f64::from(i))).sum::<f64>();
    if last - split < 16.0 {
        return add_up(last);
    }
    let integral =
        integrate((split - 0.5).ln(), (last + 0.5).ln(), 1.0, &|log_t| f(log_t.exp()) * log_t.exp());
    let slopes = (f(last + 1.0) - f(last)) - (f(split) - f(split - 1.0));
    let head = if first < split { add_up(split - 1.0) } else { 0.0 };
    head + integral - slopes / 24.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn narrow_panels_follow_a_fast_integrand() {
        let integral = integrate(1.0, 2.0, 0.01, &|x| 100.0 * (100.0 * x).cos());
        assert!((integral - (200f64.sin() - 100f64.sin())).abs() < 1e-10);
    }
}
