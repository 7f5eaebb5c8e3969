//! Streaming least squares, and the regions built on it, against batch formulas.

use approx::assert_relative_eq;
use lqac::inference::{Fit, Identifier, Noise, StateLimits};
use lqac::{Cost, Error, LeastSquares, Lqr, Matrix, Regressor, mat};
use proptest::prelude::*;

use crate::support::{assert_close, cases, column, identity, inverse, normals, rng, stacked};

/// Regressors and responses, one transition to a row, and their streaming fit.
fn data(n: usize, d: usize, count: usize, intercept: bool, stream: u64) -> (Matrix, Matrix, LeastSquares) {
    let (mut rng, offset) = (rng(stream), usize::from(intercept));
    let rows: Vec<Vec<f64>> =
        (0..count).map(|_| normals(&mut rng, 2 * n + d).iter().map(|x| x + 0.5).collect()).collect();
    let mut fit =
        if intercept { LeastSquares::with_intercept(n, d) } else { LeastSquares::new(n, d) }.unwrap();
    rows.iter().for_each(|row| fit.push(&row[..n], &row[n..n + d], &row[n + d..]).unwrap());
    let z = Matrix::from_fn(count, offset + n + d, |i, j| if j < offset { 1.0 } else { rows[i][j - offset] });
    (z, Matrix::from_fn(count, n, |i, j| rows[i][n + d + j]), fit)
}

proptest! {
    #![proptest_config(cases(500))]

    #[test]
    fn streaming_matches_the_pseudoinverse(n in 1..=6_usize, d in 1..=4_usize, count in 1..40_usize, stream in any::<u64>()) {
        let (z, y, fit) = data(n, d, count, false, stream);
        let values = z.singular_values().unwrap();
        let tolerance = 1000.0 * f64::EPSILON * (values[0] / values[values.len() - 1]).powi(2);
        assert_close(&fit.dynamics(), &(z.thin_svd().unwrap().pseudoinverse() * y).transpose().to_owned(), tolerance);
        assert_close(&fit.gram(), &(z.transpose() * &z), 1e-13);
        prop_assert_eq!(fit.is_full_rank(), count >= n + d);
    }

    #[test]
    fn regions_match_their_formulas(n in 1..=4_usize, d in 1..=3_usize, intercept in any::<bool>(), known in any::<bool>(), stream in any::<u64>()) {
        let ((z, y, data), offset) = (data(n, d, 60, intercept, stream), usize::from(intercept));
        let precision = inverse(&(z.transpose() * &z));
        let coefficients = y.transpose() * &z * &precision;
        let residuals = &y - &z * coefficients.transpose();
        let noise = if known { 0.49 * identity(n) } else { residuals.transpose() * &residuals / (60 - z.ncols()) as f64 };
        let fit = Fit::new(&data, if known { Noise::Known(0.7) } else { Noise::Estimated }).unwrap();
        assert_close(fit.noise_covariance(), &noise, 1e-11);
        assert_close(&faer::concat![[fit.a(), fit.b()]], &coefficients.subcols(offset, n + d).to_owned(), 1e-10);

        let covariance = precision.submatrix(offset, offset, n + d, n + d).kron(&noise);
        let (region, error) = (fit.dynamics_region(0.9).unwrap(), Matrix::from_fn(n, n + d, |i, j| (i + 2 * j) as f64 - 1.5));
        assert_close(&region.covariance(), &covariance, 1e-10);
        assert_close(&stacked(&region.standard_errors()), &Matrix::from_fn(n * (n + d), 1, |k, _| covariance[(k, k)].sqrt()), 1e-10);
        let statistic = (stacked(&error).transpose() * inverse(&covariance) * stacked(&error))[(0, 0)];
        assert_relative_eq!(region.statistic(&(fit.dynamics() + &error)).unwrap(), statistic, max_relative = 1e-9);
        for (scale, inside) in [(0.999_f64, true), (1.001, false)] {
            let edge = fit.dynamics() + &error * (scale * (region.threshold() / statistic).sqrt());
            prop_assert_eq!(region.contains(&edge), Ok(inside));
            prop_assert_eq!([0.8, 0.99].map(|level| region.at_level(level).unwrap().contains(&edge).unwrap()), [false, true]);
        }

        let cost = Cost::identity(n, d).unwrap();
        let jacobian = Lqr::of_dynamics(&fit.dynamics(), &cost).unwrap().gain_jacobian().unwrap();
        let (gain, expected) = (fit.gain_region(&cost, 0.9).unwrap(), &jacobian * covariance * jacobian.transpose());
        assert_close(&gain.covariance(), &expected, 1e-9);
        assert_close(&stacked(&gain.standard_errors()), &Matrix::from_fn(n * d, 1, |k, _| expected[(k, k)].sqrt()), 1e-9);

        let row: Vec<f64> = z.row(0).iter().copied().collect();
        let (state, input) = row[offset..].split_at(n);
        let leverage = (z.row(0) * &precision) * z.row(0).transpose();
        let regions = [fit.mean_region(state, input, 0.9), fit.prediction_region(state, input, 0.9), fit.naive_prediction_region(state, input, 0.9)];
        for (region, scale) in regions.into_iter().map(Result::unwrap).zip([leverage, 1.0 + leverage, 1.0]) {
            assert_close(&region.covariance(), &(scale * &noise), 1e-10);
            prop_assert!((region.center() - &coefficients * column(&row)).norm_l2() < 1e-10);
        }
    }

    #[test]
    fn residual_correlations_match_a_second_pass(intercept in any::<bool>(), stream in any::<u64>()) {
        let mut rng = rng(stream);
        let mut draw = |width| (0..50).map(|_| normals(&mut rng, width).iter().map(|x| x + 100.0).collect()).collect::<Vec<Vec<f64>>>();
        let (states, inputs, mut log) = (draw(2), draw(1), Identifier::new(2, 1, intercept).unwrap());
        log.push_run(&states, &inputs).unwrap();
        let fit = log.fit(Noise::Estimated).unwrap();
        for (i, found) in log.residual_correlations().into_iter().enumerate() {
            let errors: Vec<f64> = (0..49).map(|t| states[t + 1][i] - fit.predict(&states[t], &inputs[t]).unwrap()[i]).collect();
            let [earlier, later] = [&errors[..48], &errors[1..]].map(column);
            assert_relative_eq!(found, (earlier.transpose() * &later)[(0, 0)] / (earlier.norm_l2() * later.norm_l2()), epsilon = 1e-9);
        }
    }
}

#[test]
fn quantiles_match_scipy() {
    let region = |n, d, count, noise| {
        Fit::new(&data(n, d, count, false, 0).2, noise).unwrap().dynamics_region(0.95).unwrap()
    };
    let next = |n, count| {
        Fit::new(&data(n, 1, count, false, 0).2, Noise::Estimated)
            .unwrap()
            .prediction_region(&vec![0.0; n], &[0.0], 0.95)
            .unwrap()
    };
    // chi2.ppf(0.95, 6); 2 f.ppf(0.95, 2, 10); and 10 * 2 / 9 * f.ppf(0.95, 2, 9).
    assert_relative_eq!(
        region(2, 1, 13, Noise::Known(1.0)).threshold(),
        12.591_587_243_743_977,
        max_relative = 1e-9
    );
    assert_relative_eq!(
        region(1, 1, 12, Noise::Estimated).threshold(),
        8.205_642_030_260_8,
        max_relative = 1e-9
    );
    assert_relative_eq!(next(2, 13).threshold(), 9.458_877_175_763_9, max_relative = 1e-9);
    // t.ppf(0.975, 10).
    let small = region(2, 1, 13, Noise::Estimated);
    assert_close(&small.interval_half_widths(), &(2.228_138_851_986_27 * small.standard_errors()), 1e-9);
}

#[test]
fn collinear_data_give_the_minimum_norm_fit_and_no_regions() {
    let mut data = LeastSquares::new(1, 1).unwrap();
    assert_eq!(data.dynamics(), Matrix::zeros(1, 2));
    for x in [0.3, -1.7, 0.9, 2.3] {
        data.push(&[x], &[0.7 * x], &[1.49 * x]).unwrap();
    }
    assert_close(&data.dynamics(), &mat![[1.0, 0.7]], 1e-12);
    assert_eq!(
        Fit::new(&data, Noise::Known(1.0)).unwrap_err(),
        Error::Collinear { regressor: Regressor::Input(0) }
    );
    let before = data.clone();
    assert!(matches!(data.push(&[1.0], &[1.0], &[f64::NAN]), Err(Error::NotFinite { .. })));
    assert_eq!(data, before);
}

#[test]
fn a_safety_margin_is_the_distance_to_the_regions_edge() {
    let fit = Fit::new(&data(2, 1, 30, false, 0).2, Noise::Known(0.5)).unwrap();
    let region = fit.naive_prediction_region(&[0.0, 0.0], &[0.0], 0.95).unwrap();
    // A ball about the origin, of radius 0.5 √(-2 log 0.05); and (3, 4) has length 5.
    let reach = 5.0 * 0.5 * (-2.0 * 0.05_f64.ln()).sqrt();
    let limits =
        |bound: f64| StateLimits::new().with(&[1.0, 0.0], 100.0).unwrap().with(&[3.0, 4.0], bound).unwrap();
    assert_relative_eq!(limits(7.0).margins(&region).unwrap()[1], 7.0 - reach, max_relative = 1e-9);
    assert_eq!([1.001, 0.999].map(|scale| limits(scale * reach).allow(&region).unwrap()), [true, false]);
    assert!(matches!(
        StateLimits::new().with(&[1.0], 1.0).unwrap().allow(&region),
        Err(Error::Length { .. })
    ));
}
