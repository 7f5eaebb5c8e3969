//! The distributions that regions take their quantiles from.

use statrs::distribution::{ChiSquared, ContinuousCDF, FisherSnedecor};

use crate::numerics::bisect::boundary;

/// The law of ‖Z‖², for a `rows` by `columns` standard normal matrix Z whose rows were whitened
/// by a known covariance, or by an estimate with some degrees of freedom.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Law {
    pub(crate) rows: usize,
    pub(crate) columns: usize,
    pub(crate) freedom: Option<f64>,
}

/// `scale` times an F variable, whose tail counts `copies` times.
struct ScaledF {
    distribution: FisherSnedecor,
    scale: f64,
    copies: f64,
}

impl Law {
    pub(crate) fn chi_squared(size: usize) -> Self {
        Self { rows: size, columns: 1, freedom: None }
    }

    /// P(‖Z‖² > value).
    pub(crate) fn tail(self, value: f64) -> f64 {
        if value.is_nan() || value == f64::INFINITY {
            return 0.0;
        }
        // Past a million degrees of freedom the two laws agree to five digits.
        match self.freedom.filter(|&freedom| freedom < 1e6).and_then(|freedom| self.lawley_hotelling(freedom))
        {
            Some(f) => (f.copies * f.distribution.sf(value / f.scale)).min(1.0),
            None => ChiSquared::new((self.rows * self.columns) as f64).map_or(f64::NAN, |law| law.sf(value)),
        }
    }

    /// The value that ‖Z‖² stays below with probability `level`.
    /// It inverts [`Self::tail`] by bisection, so that the two agree to the last digits.
    pub(crate) fn quantile(self, level: f64) -> f64 {
        boundary(-70.0, 230.0, 60, |log| self.tail(log.exp()) > 1.0 - level).exp()
    }

    /// With an estimated covariance, ‖Z‖² is the Lawley-Hotelling trace T₀².
    fn lawley_hotelling(self, freedom: f64) -> Option<ScaledF> {
        let (p, q, nu) = (self.rows as f64, self.columns as f64, freedom);
        let scaled = |top: f64, bottom: f64, scale: f64, copies: f64| {
            Some(ScaledF { distribution: FisherSnedecor::new(top, bottom).ok()?, scale, copies })
        };
        if self.rows == 1 {
            scaled(q, nu, q, 1.0)
        } else if self.columns == 1 || nu <= p + 3.0 {
            // Hotelling's T² is exact for one column. With too few degrees of freedom for
            // McKeon's formula, a union bound over the columns errs on the safe side.
            scaled(p, nu - p + 1.0, q * nu * p / (nu - p + 1.0), q)
        } else {
            // McKeon (1974) matches the first two moments.
            let ratio = (nu + q - p - 1.0) * (nu - 1.0) / ((nu - p - 3.0) * (nu - p));
            let bottom = 4.0 + (p * q + 2.0) / (ratio - 1.0);
            scaled(p * q, bottom, nu * p * q * (bottom - 2.0) / (bottom * (nu - p - 1.0)), 1.0)
        }
    }
}
