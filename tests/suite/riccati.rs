//! Riccati and Lyapunov problems that are hard in one particular way, and each refusal.

use lqac::linalg::{
    RiccatiSolution, solve_lyapunov_transpose_left, solve_lyapunov_transpose_right, solve_riccati,
    solve_riccati_from, spectral_radius,
};
use lqac::{Error, Matrix, mat};

use crate::support::{assert_close, identity, quad};

/// Solves, and checks symmetry, stability, and the gain against a solver in 31 digits.
#[track_caller]
fn solved(a: Matrix, b: Matrix, q: Matrix, r: Matrix) -> RiccatiSolution {
    let solution = solve_riccati(&a, &b, &q, &r).unwrap();
    assert_eq!(solution.cost_to_go(), &solution.cost_to_go().transpose().to_owned());
    assert!(spectral_radius(&(&a + &b * solution.gain())) < 1.0);
    assert_close(solution.gain(), &quad::optimal_gain([&a, &b, &q, &r], solution.gain()), 1e-10);
    solution
}

fn double_integrator() -> [Matrix; 2] {
    [mat![[1.0, 1.0], [0.0, 1.0]], mat![[0.0], [1.0]]]
}

#[test]
fn huge_coupling() {
    let solution = solved(mat![[0.0, 1e6], [0.0, 0.0]], mat![[0.0], [1.0]], identity(2), identity(1));
    assert_eq!(solution.cost_to_go(), &mat![[1.0, 0.0], [0.0, 1e12 + 1.0]]);
}

#[test]
fn identities_give_the_golden_ratio() {
    let solution = solved(identity(3), identity(3), identity(3), identity(3));
    assert_close(solution.cost_to_go(), &((1.0 + 5f64.sqrt()) / 2.0 * identity(3)), 1e-14);
}

#[test]
fn unstable_modes_that_the_cost_does_not_see() {
    assert_close(
        solved(mat![[2.0]], mat![[1.0]], mat![[0.0]], mat![[1.0]]).cost_to_go(),
        &mat![[3.0]],
        1e-13,
    );
    // The cheapest way to stabilize mirrors each unstable eigenvalue in the unit circle.
    let (a, b) = (mat![[1.5, 1.0, 0.0], [0.0, -3.0, 1.0], [0.0, 0.0, 0.2]], mat![[0.0], [0.0], [1.0]]);
    let solution = solved(a.clone(), b.clone(), Matrix::zeros(3, 3), mat![[1e6]]);
    assert!((spectral_radius(&(a + b * solution.gain())) - 1.0 / 1.5).abs() < 1e-10);
    solved(mat![[2.0, 0.0], [0.0, 0.5]], mat![[1.0], [1.0]], mat![[0.0, 0.0], [0.0, 1.0]], identity(1));
}

#[test]
fn no_cost_on_a_stable_plant_needs_no_control() {
    let solution =
        solved(mat![[0.5, 3.0], [0.0, -0.9]], mat![[1.0], [1.0]], Matrix::zeros(2, 2), identity(1));
    assert_eq!((solution.cost_to_go().norm_max(), solution.gain().norm_max()), (0.0, 0.0));
}

#[test]
fn weights_that_are_off_only_by_rounding() {
    let ([a, b], c) = (double_integrator(), mat![[-100.0, 1.0]]);
    solved(a.clone(), b.clone(), c.transpose() * &c, identity(1));
    let exact = solved(a.clone(), b.clone(), mat![[1.0, 0.0], [0.0, 0.0]], identity(1));
    for q in [mat![[1.0, 1e-16], [0.0, 0.0]], mat![[1.0, 0.0], [0.0, -1e-16]]] {
        assert_close(solve_riccati(&a, &b, &q, &identity(1)).unwrap().gain(), exact.gain(), 1e-12);
    }
}

#[test]
fn nearly_free_and_redundant_inputs() {
    let [a, _] = double_integrator();
    solved(a.clone(), mat![[1.0, 1.0, 0.3], [2.0, 2.0, 0.1]], identity(2), 1e-10 * identity(3));
    solved(a, identity(2), identity(2), mat![[1e-10, 0.0], [0.0, 1e9]]);
}

#[test]
fn a_closed_loop_next_to_the_unit_circle() {
    solved(mat![[1.0, 1e-5], [0.0, 1.0]], mat![[5e-11], [1e-5]], identity(2), mat![[1e9]]);
    solved(mat![[1.0]], mat![[1e-4]], identity(1), mat![[1e9]]);
    solved(mat![[0.999_999_9, 0.0], [1.0, 2.0]], mat![[0.0], [1.0]], identity(2), identity(1));
}

#[test]
fn an_unstabilizable_pair_is_refused_with_its_eigenvalue() {
    let refused =
        |a: Matrix, b: Matrix| match solve_riccati(&a, &b, &identity(a.nrows()), &identity(b.ncols())) {
            Err(Error::Unstabilizable { eigenvalue }) => {
                [eigenvalue.re, eigenvalue.im].map(|part| (part * 1e5).round() / 1e5)
            }
            other => panic!("{other:?}"),
        };
    assert_eq!(refused(mat![[3.0, 0.0], [0.0, 1.5]], mat![[1.0], [0.0]]), [1.5, 0.0]);
    assert_eq!(refused(mat![[1.0]], mat![[0.0]]), [1.0, 0.0]);
    assert_eq!(refused(mat![[2.0, 0.0], [0.0, 2.0]], mat![[1.0], [1.0]]), [2.0, 0.0]);
    assert_eq!(refused(mat![[1.0, 1.0], [0.0, 1.0]], mat![[1.0], [0.0]]), [1.0, 0.0]);
    assert_eq!(
        refused(mat![[0.6, -0.8, 0.0], [0.8, 0.6, 0.0], [1.0, 1.0, 4.0]], mat![[0.0], [0.0], [1.0]]),
        [0.6, 0.8]
    );
    let turn = mat![[0.6, -0.8], [0.8, 0.6]];
    assert_eq!(
        refused(&turn * mat![[0.5, 1.0], [0.0, -1.2]] * turn.transpose(), &turn * mat![[1.0], [0.0]]),
        [-1.2, 0.0]
    );
}

#[test]
fn an_unseen_mode_on_the_unit_circle_is_refused() {
    let [a, b] = double_integrator();
    for result in [
        solve_riccati(&mat![[1.0]], &mat![[1.0]], &mat![[0.0]], &identity(1)),
        solve_riccati(&a, &b, &mat![[0.0, 0.0], [0.0, 1.0]], &identity(1)),
        solve_riccati(
            &mat![[0.75, 0.25], [0.25, 0.75]],
            &identity(2),
            &mat![[1.0, -1.0], [-1.0, 1.0]],
            &identity(2),
        ),
    ] {
        assert!(
            matches!(result, Err(Error::Unobservable { eigenvalue }) if (eigenvalue.re - 1.0).abs() < 1e-6),
            "{result:?}"
        );
    }
}

#[test]
fn each_bad_argument_has_its_own_error() {
    let ([a, b], q, r) = (double_integrator(), identity(2), identity(1));
    let error = |a: &Matrix, b: &Matrix, q: &Matrix, r: &Matrix| solve_riccati(a, b, q, r).unwrap_err();
    assert!(matches!(error(&b, &b, &q, &r), Error::Shape { name: "A", .. }));
    assert!(matches!(error(&a, &r, &q, &r), Error::Shape { name: "B", .. }));
    assert!(matches!(error(&Matrix::zeros(0, 0), &b, &q, &r), Error::OutOfRange { .. }));
    assert!(matches!(error(&identity(257), &b, &q, &r), Error::TooLarge { limit: 256, .. }));
    assert!(matches!(error(&(f64::NAN * &a), &b, &q, &r), Error::NotFinite { name: "A", .. }));
    assert!(matches!(
        error(&a, &b, &mat![[1.0, 1e-6], [0.0, 1.0]], &r),
        Error::Asymmetric { name: "Q", row: 1, column: 2 }
    ));
    assert!(
        matches!(error(&a, &b, &mat![[1.0, 2.0], [2.0, 1.0]], &r), Error::Indefinite { name: "Q", eigenvalue } if (eigenvalue + 1.0).abs() < 1e-12)
    );
    assert!(matches!(
        error(&a, &b, &mat![[1.0, 0.0], [0.0, -1e-9]], &r),
        Error::Indefinite { name: "Q", .. }
    ));
    assert!(matches!(error(&a, &b, &q, &mat![[-1.0]]), Error::Indefinite { name: "R", .. }));
    assert!(matches!(error(&a, &b, &q, &mat![[0.0]]), Error::Singular { name: "R" }));
    assert!(matches!(error(&a, &q, &q, &mat![[9.0, 3.0], [3.0, 1.0]]), Error::Singular { name: "R" }));
    assert!(matches!(error(&mat![[1e100]], &mat![[1e-100]], &r, &r), Error::IllConditioned { .. }));
}

#[test]
fn a_useless_guess_still_gives_the_stabilizing_solution() {
    let [a, one, zero] = [2.0, 1.0, 0.0].map(|value| mat![[value]]);
    for guess in [0.0, -1.0, 3.1, 1e50] {
        assert_close(
            solve_riccati_from(&a, &one, &zero, &one, &mat![[guess]]).unwrap().cost_to_go(),
            &mat![[3.0]],
            1e-13,
        );
    }
}

#[test]
fn a_stable_loop_whose_powers_overflow_is_not_called_unstable() {
    let chain = Matrix::from_fn(5, 5, |i, j| if j == i + 1 { 1e99 } else { 0.0 });
    assert_eq!(
        solve_lyapunov_transpose_right(&chain, &identity(5)),
        Err(Error::IllConditioned { name: "L" })
    );
}

#[test]
fn lyapunov_names_say_which_side_is_transposed() {
    let shift = mat![[0.0, 2.0], [0.0, 0.0]];
    assert_eq!(solve_lyapunov_transpose_right(&shift, &identity(2)).unwrap(), mat![[5.0, 0.0], [0.0, 1.0]]);
    assert_eq!(solve_lyapunov_transpose_left(&shift, &identity(2)).unwrap(), mat![[1.0, 0.0], [0.0, 5.0]]);
    for radius in [1.0, 1.5] {
        assert_eq!(
            solve_lyapunov_transpose_right(&mat![[-radius]], &identity(1)),
            Err(Error::Unstable { name: "L", radius })
        );
    }
}

#[test]
fn a_jacobian_too_large_for_memory_is_refused() {
    let system = lqac::System::new(Matrix::zeros(90, 90), Matrix::zeros(90, 80)).unwrap();
    let lqr = lqac::Lqr::new(&system, &lqac::Cost::identity(90, 80).unwrap()).unwrap();
    assert!(matches!(lqr.gain_jacobian(), Err(Error::TooLarge { value: 110_160_000, .. })));
}
