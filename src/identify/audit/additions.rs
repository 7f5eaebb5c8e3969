//! F tests of regressors that the model lacks: slow averages, a change half way, and squares.

use super::residuals::Residuals;
use crate::inference::Caveat;
use crate::inference::caveat::FALSE_WARNING;
use crate::numerics::estimate::LeastSquares;
use crate::numerics::linalg::Small;
use crate::numerics::statistics::law::Law;

/// The time constants of the averages, in samples. A lag of any length up to some hundreds is near a
/// combination of them.
const TIME_CONSTANTS: [f64; 3] = [4.0, 16.0, 64.0];

/// A model with at least this many lags has its slow averages tested at the looser significance level below.
/// So many lags are seldom the plant's own order. They mostly stand in for sensor noise, whose long tail the
/// model cuts off, so weak evidence of a missing slow part is enough.
const MANY_LAGS: usize = 7;
const MANY_LAGS_FALSE_WARNING: f64 = 0.05;

/// A change or a curvature that explains less than this share of the residuals' variance does no harm.
const HARMLESS_SHARE: f64 = 0.01;

/// The most regressors in all, which bounds the time, and the rows that it takes for each.
const MOST_REGRESSORS: usize = 150;
const ROWS_PER_REGRESSOR: usize = 3;

/// How one group of added regressors is judged.
struct Addition {
    /// The chance of a false warning.
    level: f64,
    /// The share of the residuals' variance that the group may explain without one.
    harmless: f64,
    caveat: fn(usize) -> Caveat,
}

/// The caveats from these tests. It gives nothing if the model is too large for them, or the log too short.
pub(super) fn test(residuals: &Residuals<'_>) -> Option<Vec<Caveat>> {
    let (structure, times) = (residuals.structure, &residuals.times);
    let (n, size, own) = (
        structure.states,
        structure.size(),
        usize::from(residuals.has_intercept) + structure.order * structure.size(),
    );
    // Without an intercept of its own the fit gets one here, since another check is for that.
    let (base, groups) =
        (own + usize::from(!residuals.has_intercept), [TIME_CONSTANTS.len() * size, 1 + size, size]);
    let count = base + groups.iter().sum::<usize>();
    if count > MOST_REGRESSORS || times.len() < ROWS_PER_REGRESSOR * count {
        return None;
    }
    let means: Vec<f64> =
        residuals.columns.iter().map(|column| column.iter().sum::<f64>() / column.len() as f64).collect();
    let (mut fit, mut row, mut averages) =
        (LeastSquares::unchecked(n, count - n, false), Vec::new(), Vec::new());
    for run in &residuals.runs {
        for t in run.start + structure.lags()..run.end {
            row.clear();
            row.push(1.0);
            residuals.add_regressors(t, &mut row);
            if t == run.start + structure.lags() {
                averages = row[1..=size].repeat(TIME_CONSTANTS.len());
            }
            averages.iter_mut().enumerate().for_each(|(k, average)| {
                *average += (row[1 + k % size] - *average) / TIME_CONSTANTS[k / size]
            });
            row.extend(&averages);
            let is_late = f64::from(t >= times[times.len() / 2]);
            row.push(is_late);
            (0..size).for_each(|j| row.push(is_late * (row[1 + j] - means[j])));
            (0..size).for_each(|j| row.push((row[1 + j] - means[j]).powi(2)));
            row.extend(residuals.values.iter().map(|values| values[t]));
            fit.absorb_weighted(&row[..count], &row[count..], 1.0);
        }
    }
    // The square of an input with two levels adds nothing, and would otherwise fit rounding.
    let dependent = fit.dependent();
    let fit = if dependent.is_empty() { fit } else { fit.without(&dependent) };
    let slow_level = if structure.order >= MANY_LAGS { MANY_LAGS_FALSE_WARNING } else { FALSE_WARNING };
    let kinds = [
        Addition { level: slow_level, harmless: 0.0, caveat: |state| Caveat::SlowPart { state } },
        Addition { level: FALSE_WARNING, harmless: HARMLESS_SHARE, caveat: |state| Caveat::Drift { state } },
        Addition {
            level: FALSE_WARNING,
            harmless: HARMLESS_SHARE,
            caveat: |state| Caveat::Nonlinear { state },
        },
    ];
    let mut first = base;
    let test = |(width, Addition { level, harmless, caveat }): (usize, Addition)| {
        let mut explained = Small::zeros(n, n);
        fit.add_explained(first..first + width, &mut explained);
        first += width;
        let law = Law { rows: 1, columns: width, freedom: Some(fit.freedom() as f64) };
        let is_explained = |&&i: &&usize| {
            let share = explained[(i, i)] / fit.residuals()[i * n + i];
            share > harmless && law.tail(share * fit.freedom() as f64) < level / residuals.noisy.len() as f64
        };
        residuals.noisy.iter().find(is_explained).map(|&state| caveat(state))
    };
    Some(groups.into_iter().zip(kinds).filter_map(test).collect())
}
