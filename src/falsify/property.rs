//! What a policy must not do.

use super::Trial;
use crate::error::{Result, check_range};
use crate::simulate::{Duel, Misconduct};

/// Something that should be true of every run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Property {
    /// The whole run costs at most a multiple of K₀'s.
    Cost,
    /// The last quarter of the run costs at most a multiple of K₀'s.
    LateCost,
    /// The peak of the outputs is at most a multiple of K₀'s.
    OutputPeak,
    /// The peak of the inputs is at most a multiple of the root of the cost of K₀'s dearest step.
    InputPeak,
    /// The policy does not fail, and every input is finite and inside its limits and its rate limits.
    Inputs,
    /// A change of the plant's units does not change the distribution of the cost.
    Units,
}

impl Property {
    /// All of them.
    pub const ALL: &[Self] =
        &[Self::Cost, Self::LateCost, Self::OutputPeak, Self::InputPeak, Self::Inputs, Self::Units];

    /// Its name in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Cost => "cost",
            Self::LateCost => "late-cost",
            Self::OutputPeak => "output-peak",
            Self::InputPeak => "input-peak",
            Self::Inputs => "inputs",
            Self::Units => "units",
        }
    }

    /// The multiple of K₀'s figure that it bounds, if it is such a bound.
    pub fn ratio(self, duel: &Duel) -> Option<f64> {
        [duel.cost, duel.late_cost, duel.output_peak, duel.input_peak].get(self as usize).copied()
    }
}

/// The largest multiples of K₀'s figures that pass.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds([f64; 4]);

impl Default for Bounds {
    /// Ten times K₀'s figure, for each. Learning always costs something, but nobody would accept that much.
    fn default() -> Self {
        Self([10.0; 4])
    }
}

impl Bounds {
    /// Sets the multiple for one of the four ratios. An infinite one turns that property off.
    ///
    /// # Errors
    /// If the multiple is not positive, or the property has none.
    pub fn with(mut self, property: Property, multiple: f64) -> Result<Self> {
        let is_valid = multiple > 0.0 && self.of(property).is_some();
        check_range("the multiple of K0's figure", multiple, is_valid, "positive, and for a cost or a peak")?;
        self.0[property as usize] = multiple;
        Ok(self)
    }

    /// The multiple for a property, if it has one.
    pub fn of(self, property: Property) -> Option<f64> {
        self.0.get(property as usize).copied()
    }

    /// How far a trial goes towards breaking a property. Above 1 it breaks it. A policy that failed has no
    /// figures, and breaks only the property of its inputs.
    pub(super) fn severity(self, property: Property, trial: &Trial) -> f64 {
        let is_broken = match (property, &trial.duel.misconduct) {
            (Property::Inputs, misconduct) => misconduct.is_some(),
            (Property::Units, _) => trial.depends_on_units == Some(true),
            (_, Some(Misconduct::Failed { .. } | Misconduct::NotFinite { .. })) => false,
            _ => {
                let (ratio, bound) =
                    (property.ratio(&trial.duel), self.of(property).filter(|bound| bound.is_finite()));
                return ratio.zip(bound).map_or(0.0, |(ratio, bound)| ratio / bound);
            }
        };
        // A failure is worse than any ratio. A dependence on units is the least of the faults.
        f64::from(is_broken) * if property == Property::Units { 1f64.next_up() } else { f64::MAX }
    }

    /// Whether a trial breaks a property.
    pub fn is_broken(self, property: Property, trial: &Trial) -> bool {
        self.severity(property, trial) > 1.0
    }

    /// The property that a trial comes nearest to breaking, and how near.
    pub(super) fn worst(self, trial: &Trial) -> (Property, f64) {
        let each = Property::ALL.iter().rev().map(|&property| (property, self.severity(property, trial)));
        each.max_by(|left, right| left.1.total_cmp(&right.1)).unwrap_or((Property::Cost, 0.0))
    }
}
