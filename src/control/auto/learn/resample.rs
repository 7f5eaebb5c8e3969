//! Starts the bank from a plain fit whose samples are gone, by drawing new samples from it. The fit's sums of
//! squares give the distribution of the next reading, and that of the input given the earlier samples. Runs
//! that are drawn from these hold about as much information as the real samples did.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::bank::Bank;
use crate::control::auto::Design;
use crate::numerics::estimate::LeastSquares;
use crate::numerics::linalg::Small;
use crate::numerics::linalg::dense::add_scaled;

/// The rows that are drawn. They are many more than they will count for, so they add little error.
const DRAWN: usize = 4000;

/// The most rows that they count for. The plain fit may have too few lags, and real data must soon
/// outweigh it.
const MOST_WEIGHT: f64 = 300.0;

/// A run ends once a reading is this many of its deviations from its mean. The fitted loop is then
/// unstable, and has left the data behind.
const ASTRAY: f64 = 30.0;

/// Fills an empty bank. Returns the last sample, or nothing if the data do not determine the fit.
pub(crate) fn resample(design: &Design, data: &LeastSquares, bank: &mut Bank) -> Option<Vec<f64>> {
    let ([n, d], size, count) = (design.sizes(), design.lags.regressors(), data.transitions() as f64);
    let (first, freedom) = (data.offset(), Some(data.freedom() as f64).filter(|&freedom| freedom > 0.0)?);
    let [coefficients, inverse] = data.determined_part(first + n..first + n + d)?;
    let dynamics = coefficients.block(0, first, n, size);
    let mean = data.means().map_or(vec![0.0; size + n], <[f64]>::to_vec);
    let noise = Small::from_rows(n, n, data.residuals()) * (1.0 / freedom);
    let noise_root = noise.semidefinite_root(|i| 1e-12 * noise[(i, i)]);
    // With P = G⁻¹, the input given the other regressors v has the mean -Pᵤᵤ⁻¹ Pᵤᵥ v and the covariance Pᵤᵤ⁻¹ / T.
    let own = inverse.block(first + n, first + n, d, d);
    let feedback = own.solve(&inverse.block(first + n, first, d, size))? * -1.0;
    let input_root = (own.solve(&Small::identity(d))? * (1.0 / count)).symmetrized().cholesky()?;
    let gram = data.gram();
    let reach: Vec<f64> = (0..n).map(|i| ASTRAY * (gram[(i, i)] / count).sqrt()).collect();

    let (mut generator, mut deviations) = (ChaCha8Rng::seed_from_u64(0), vec![0.0; size]);
    let mut draw = |slope: &Small, root: &Small, given: &[f64]| {
        let normals: Vec<f64> = (0..root.rows()).map(|_| generator.sample(StandardNormal)).collect();
        add_scaled(&root.apply(&normals), 1.0, &slope.apply(given))
    };
    let absolute = |values: &[f64]| add_scaled(values, 1.0, &mean[..values.len()]);
    let mut is_running = false;
    for _ in 0..DRAWN {
        if !std::mem::replace(&mut is_running, true) {
            deviations.fill(0.0);
            bank.filters.iter_mut().for_each(|filter| filter.rest_at(&mean[..n + d]));
        }
        deviations[n..n + d].fill(0.0);
        let input = draw(&feedback, &input_root, &deviations);
        deviations[n..n + d].copy_from_slice(&input);
        let next = draw(&dynamics, &noise_root, &deviations);
        let sample = absolute(&deviations[..n + d]);
        bank.filters.iter_mut().for_each(|filter| filter.push(&sample));
        bank.learn(&design.cost, &sample, &absolute(&next), |_| 1.0);
        is_running = next.iter().zip(&reach).all(|(value, reach)| value.abs() <= *reach);
        deviations.rotate_right(n + d);
        deviations[..n].copy_from_slice(&next);
    }
    bank.discount(count.min(MOST_WEIGHT) / DRAWN as f64);
    Some(absolute(&deviations[..n + d]))
}
