//! Whether a prediction region stays inside limits on the state.

use super::Region;
use crate::error::{Result, check_dimension, check_value, check_vector};
use crate::numerics::linalg::dense::quadratic_form;
use crate::numerics::linalg::validate::check_matrix;

/// Limits on the state: an intersection of half-spaces h'x ≤ b.
///
/// If a prediction region lies inside them, the next state breaks one with at most the probability
/// that the region leaves out.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct StateLimits {
    half_spaces: Vec<HalfSpace>,
}

#[derive(Clone, Debug, PartialEq)]
struct HalfSpace {
    normal: Vec<f64>,
    bound: f64,
}

impl StateLimits {
    /// No limits.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the limit `normal`' x ≤ `bound`.
    pub fn with(mut self, normal: &[f64], bound: f64) -> Result<Self> {
        check_dimension("the length of a limit's normal", normal.len())?;
        check_vector(
            "a limit's normal",
            normal,
            self.half_spaces.first().map_or(normal.len(), |first| first.normal.len()),
        )?;
        check_value("a limit's bound", bound)?;
        self.half_spaces.push(HalfSpace { normal: normal.to_vec(), bound });
        Ok(self)
    }

    /// For each limit, b less the largest h'x in the region. Negative where the region crosses it.
    pub fn margins(&self, region: &Region) -> Result<Vec<f64>> {
        let center = region.center();
        check_matrix("the region's centre", center, center.nrows(), 1)?;
        let (covariance, threshold) = (region.covariance(), region.threshold());
        let margin = |HalfSpace { normal, bound }: &HalfSpace| {
            check_vector("a limit's normal", normal, center.nrows())?;
            let middle: f64 = normal.iter().zip(center.col_as_slice(0)).map(|(h, x)| h * x).sum();
            Ok(bound - middle - (threshold * quadratic_form(&covariance, normal)).sqrt())
        };
        self.half_spaces.iter().map(margin).collect()
    }

    /// Whether the whole region is inside every limit.
    pub fn allow(&self, region: &Region) -> Result<bool> {
        Ok(self.margins(region)?.iter().all(|&margin| margin >= 0.0))
    }
}
