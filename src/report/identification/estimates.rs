//! The estimates in the report of a fit, each with its region if it has one.

use crate::error::Result;
use crate::identify::Identification;
use crate::inference::Region;
use crate::model::Cost;
use crate::numerics::linalg::Matrix;

pub(super) struct Estimate {
    pub(super) value: Matrix,
    pub(super) region: Option<Region>,
}

impl Estimate {
    pub(super) fn errors(&self) -> Option<Matrix> {
        self.region.as_ref().map(Region::standard_errors)
    }
}

pub(super) struct Estimates {
    /// Over the fit's own regressors.
    pub(super) dynamics: Estimate,
    pub(super) steady_state: Option<Estimate>,
    /// K, over all the samples that the model reaches.
    pub(super) gain: Option<Estimate>,
    /// The fit's warnings, and why a region is missing.
    pub(super) warnings: Vec<String>,
}

impl Estimates {
    pub(super) fn new(fitted: &Identification, cost: Option<&Cost>) -> Result<Self> {
        let (fit, level, mut warnings) = (fitted.fit(), fitted.level(), fitted.warnings());
        let mut estimate = |value: Matrix, region: Result<Region>, missing: &str| Estimate {
            value,
            region: region.inspect_err(|error| warnings.push(format!("{missing}: {error}"))).ok(),
        };
        let dynamics = estimate(fit.dynamics(), fit.dynamics_region(level), "no regions");
        let gain = match cost {
            None => None,
            Some(cost) if fitted.lags() == fitted.structure.order => Some(estimate(
                fit.regulator(cost)?.gain().clone(),
                fit.gain_region(cost, level),
                "no region for K",
            )),
            // With a dead time K has many more entries than the fit, and is given without a region.
            Some(cost) => {
                Some(Estimate { value: fitted.scenario(cost.clone())?.lqr().gain().clone(), region: None })
            }
        };
        let steady_state =
            fitted.steady_state_gain().map(|value| Estimate { value, region: fitted.steady_state_region() });
        Ok(Self { dynamics, steady_state, gain, warnings })
    }
}
