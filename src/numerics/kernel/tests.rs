//! The kernel's shortcuts. A wrong one changes no result, because Newton's method or the reference
//! solver makes up for it, so only a test of each shortcut by itself can see it.

use super::doubling::Doubling;
use super::inverse::Inverse;
use super::renewal::Renewal;
use super::series::Series;
use super::{Dynamic, Shape, Tracker, factor, symmetric};
use crate::model::{Cost, Lqr};
use crate::numerics::linalg::dense::{
    from_row_major, row_major, sandwich, squared_norm, symmetrized, transposed,
};
use crate::numerics::linalg::{Matrix, solve_lyapunov_transpose_left, spectral_norm, spectral_radius};

/// Entries with no pattern, from -1 to 1.
fn scrambled(rows: usize, columns: usize, salt: usize) -> Matrix {
    Matrix::from_fn(rows, columns, |i, j| ((1 + salt + 7 * i + 3 * j * j + i * j).pow(2) as f64).sin())
}

fn definite(size: usize, salt: usize) -> Matrix {
    let unit = Matrix::identity(size, size);
    sandwich(&scrambled(size, size, salt), &unit) + &unit
}

/// Every size of tile, with one input and with several.
fn problems() -> impl Iterator<Item = (Dynamic, Matrix, Cost)> {
    (1..=7).flat_map(|states| [1, 3].map(|inputs| Dynamic { states, inputs })).map(
        |shape @ Dynamic { states: n, inputs: d }| {
            (
                shape,
                1.2 / (n as f64).sqrt() * scrambled(n, n + d, 0),
                Cost::new(definite(n, 1), definite(d, 2)).unwrap(),
            )
        },
    )
}

fn error(found: &[f64], expected: &Matrix) -> f64 {
    (squared_norm(&(from_row_major(expected.nrows(), expected.ncols(), found) - expected))
        / squared_norm(expected))
    .sqrt()
}

/// The symmetric matrix with this lower triangle.
fn mirrored(n: usize, lower: &[f64]) -> Vec<f64> {
    (0..n * n).map(|k| lower[(k / n).max(k % n) * n + (k / n).min(k % n)]).collect()
}

#[test]
fn doubling_alone_comes_close() {
    for (shape, dynamics, cost) in problems() {
        let mut p = shape.small(0.0);
        Doubling::new(shape, 0.0).restart(
            &row_major(&dynamics),
            &row_major(cost.q()),
            &row_major(cost.r()),
            1,
            &mut p,
        );
        assert!(error(&p, Lqr::of_dynamics(&dynamics, &cost).unwrap().cost_to_go()) < 1e-6);
    }
}

#[test]
fn the_tracker_needs_no_help_and_extrapolates_to_second_order() {
    for (shape, dynamics, cost) in problems() {
        let (mut tracker, before) =
            (Tracker::new(shape, 0.0, cost.q(), cost.r(), None), Lqr::of_dynamics(&dynamics, &cost).unwrap());
        assert_eq!(tracker.solve(&row_major(&dynamics), 1), 1);
        assert!(error(&tracker.gain, before.gain()) < 1e-9);
        // Solving again leaves no error in P for the extrapolation to be blamed for.
        tracker.solve(&row_major(&dynamics), 1);
        let moved = &dynamics + 1e-5 * scrambled(shape.states, dynamics.ncols(), 3);
        let after = Lqr::of_dynamics(&moved, &cost).unwrap();
        let stale = error(&tracker.cost_to_go, after.cost_to_go());
        tracker.extrapolate(&row_major(&moved));
        assert!(error(&tracker.cost_to_go, after.cost_to_go()) < 0.02 * stale);
    }
}

#[test]
fn a_move_of_rank_one_is_extrapolated_as_any_other() {
    for (n, radius) in [7, 10, 11].into_iter().flat_map(|n| [0.01, 0.6, 3.0].map(|radius| (n, radius))) {
        let (shape, cost) =
            (Dynamic { states: n, inputs: 2 }, Cost::new(definite(n, 1), definite(2, 2)).unwrap());
        let dynamics = radius / (n as f64).sqrt() * scrambled(n, n + 2, 0);
        let mut general = Tracker::new(shape, 0.0, cost.q(), cost.r(), None);
        assert_eq!(general.solve(&row_major(&dynamics), 1), 1);
        let (before, mut special) = (from_row_major(n, n, &general.cost_to_go), general.clone());
        special.expect_rank_one();
        let moved = row_major(&(&dynamics + 1e-3 * scrambled(n, 1, 3) * scrambled(1, n + 2, 4)));
        let [general, special] = [general, special].map(|mut tracker| {
            tracker.extrapolate(&moved);
            from_row_major(n, n, &tracker.cost_to_go) - &before
        });
        assert!(error(&row_major(&special), &general) < 1e-7, "n = {n}, radius {radius}");
    }
}

#[test]
fn the_series_solves_its_equation_and_refuses_an_unstable_loop() {
    for (n, radius) in (1..=7).flat_map(|n| [0.3, 0.8, 0.99, 1.01, 3.0].map(|radius| (n, radius))) {
        let (shape, raw) = (Dynamic { states: n, inputs: 1 }, scrambled(n, n, 4));
        let (l, mut series, mut x) =
            (&raw * (radius / spectral_radius(&raw)), Series::new(shape, 0.0), row_major(&definite(n, 5)));
        assert_eq!(series.prepare(&row_major(&l), 1) == 1, radius < 1.0);
        if radius < 1.0 {
            series.solve(&row_major(&l), &mut x, &mut shape.small(0.0), series.doublings(false));
            assert!(
                error(&mirrored(n, &x), &solve_lyapunov_transpose_left(&l, &definite(n, 5)).unwrap()) <= 1e-5
            );
            assert_eq!(series.amplification() > 1.0, radius > 0.9);
        }
    }
}

#[test]
fn an_old_inverse_is_refined_while_the_loop_is_near_and_refused_when_it_is_far() {
    for n in 3..=6 {
        let (shape, raw, w) = (Dynamic { states: n, inputs: 1 }, scrambled(n, n, 4), 1e-5 * definite(n, 5));
        let (l, mut inverse) = (&raw * (0.9 / spectral_radius(&raw)), Inverse::new(shape, 0.0));
        let exact = |l: &Matrix| solve_lyapunov_transpose_left(l, &w).unwrap();
        // The corrections are 10⁻⁵ of P, and may be wrong by 10⁻¹⁰ of it.
        inverse.prepare(&row_major(&l), &row_major(&(1e5 * exact(&l))));
        let mut x = shape.small(0.0);
        inverse.solve_roughly(&row_major(&w), &mut x);
        assert!(error(&mirrored(n, &x), &exact(&l)) < 1e-12);
        let applications = [1.0, 1.003, 1.1, 1.2].map(|factor| {
            let (moved, mut x) = (factor * &l, row_major(&w));
            let refined = inverse.solve(&row_major(&moved), &mut x, &mut shape.small(0.0), 1)?;
            assert!(error(&mirrored(n, &x), &exact(&moved)) < 1e-5);
            Some(refined.applications)
        });
        assert!(matches!(applications, [Some(2), Some(3..), None, None]), "{applications:?}");
    }
}

#[test]
fn an_inverse_is_renewed_at_its_price_and_rests_longer_after_each_early_failure() {
    let mut renewal = Renewal::new(4);
    let sums = |renewal: &mut Renewal| (1..).find(|_| renewal.summed()).unwrap();
    assert_eq!([(); 3].map(|()| sums(&mut renewal)), [4, 1 + 8, 1 + 16]);
    assert!(renewal.is_serving());
    assert_eq!([0, 3, 1, 3].map(|work| renewal.served(work)), [false, false, true, false]);
    // One that has served for its price is replaced at once.
    assert_eq!([(); 2].map(|()| sums(&mut renewal)), [1, 1 + 8]);
}

/// A mode that the cost does not see leaves no trace in the residual when it turns unstable.
#[test]
fn the_tracker_calls_no_unstable_loop_solved() {
    let turn = definite(4, 8);
    let back = crate::numerics::linalg::dense::solve(&turn, &Matrix::identity(4, 4)).unwrap();
    let q = sandwich(&transposed(&back), &Matrix::from_fn(4, 4, |i, j| f64::from(i == j && i > 0)));
    let mut tracker = Tracker::new(Dynamic { states: 4, inputs: 1 }, 0.0, &q, &Matrix::identity(1, 1), None);
    let (b, mut solved) = (&turn * Matrix::ones(4, 1), 0);
    for step in 0..200 {
        let poles = [if step < 100 { 0.9 } else { 1.05 }, 0.8 + 1e-3 * f64::from(step).sin(), 0.5, -0.3];
        let a = &turn * Matrix::from_fn(4, 4, |i, j| f64::from(i == j) * poles[i]) * &back;
        if tracker.solve(&row_major(&crate::numerics::linalg::dense::side_by_side(&a, &b)), 1) == 1 {
            assert!(spectral_radius(&(a + &b * from_row_major(1, 4, &tracker.gain[..4]))) < 1.0, "{step}");
            solved += 1;
        }
    }
    assert!(solved >= 100);
}

#[test]
fn symmetric_systems_and_norms() {
    for size in 1..=5 {
        let (matrix, solution) = (symmetrized(&definite(size, 6)), scrambled(size, 3, 7));
        let (mut factors, mut right) = (row_major(&matrix), row_major(&(&matrix * &solution)));
        assert_eq!(symmetric::factorize(size, &mut factors, 1e-5), 1);
        symmetric::solve(size, 3, &factors, &mut right);
        assert!(error(&right, &solution) < 1e-13);
        for gain in [transposed(&solution), solution] {
            let within = |scale: f64| {
                symmetric::norm_at_most(
                    gain.nrows(),
                    gain.ncols(),
                    &row_major(&gain),
                    scale * spectral_norm(&gain),
                    1,
                    &mut [0.0; 25],
                )
            };
            assert_eq!([0.999, 1.001].map(within), [0, 1]);
        }
    }
    assert_eq!(
        [1e-6, 1e-4].map(|pivot| symmetric::factorize(2, &mut [4.0, 4.0, 4.0, 4.0 + 4.0 * pivot], 1e-5)),
        [0, 1]
    );
    assert_eq!(
        [1e-6, 1e-4].map(|pivot| symmetric::is_definite(
            2,
            &[4.0, 4.0, 4.0, 4.0 + 4.0 * pivot],
            1e-5,
            &mut [0.0; 4]
        )),
        [0, 1]
    );
    for [first, second] in [[-1.0, 1.0], [1.0, 0.0], [1.0, -1.0]] {
        assert_eq!(symmetric::factorize(2, &mut [first, 0.0, 0.0, second], 0.0), 0);
    }
}

#[test]
fn a_column_is_untouched_independent_or_in_doubt() {
    let rank = |rows: &[[f64; 3]]| {
        let mut stored = [0.0; 6];
        factor::clear(2, 3, &mut stored);
        rows.iter().for_each(|row| _ = factor::update(2, 3, &mut stored, &mut row.clone()));
        let rank = factor::rank(2, 3, &stored);
        [rank.independent & 1, rank.clear_cut & 1]
    };
    assert_eq!(rank(&[[1e3, 3e6, 1.0]]), [0, 1]);
    assert_eq!(rank(&[[1e3, 3e6, 1.0], [1e3, 3e6 + 1e-4, 1.0]]), [1, 1]);
    assert_eq!(rank(&[[1e3, 3e6, 1.0], [1e3, 3e6 + 1e-7, 1.0]]), [0, 0]);
}
