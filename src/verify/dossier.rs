//! All that a page says of one scenario: the verdicts, the mistakes that its checks catch, and curves against time.

use super::verifier::enough_runs;
use super::{Claim, Slip, Verdict, Verifier};
use crate::error::Result;
use crate::simulate::{Metric, Results, Scenario, Simulation, logarithmic_times};

/// The runs behind a curve. Its median is then as smooth as a plot can show.
const CURVE_RUNS: usize = 200;

/// The claims on one scenario.
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "report"), expect(dead_code, reason = "only reports read all of it"))]
pub struct Dossier {
    pub(crate) name: String,
    pub(crate) scenario: Scenario,
    pub(crate) claims: Vec<Claim>,
    /// The runs of each simulation. A claim that lacks only runs gets more, unless their number was set.
    pub(crate) runs: usize,
    /// The slip that was put into those claims, if any.
    pub(crate) slip: Option<Slip>,
    pub(crate) controls: Vec<Control>,
    /// The Gram matrix's deviation and the regret ratios, if the theory covers the scenario.
    pub(crate) curves: Option<Results>,
}

/// A deliberate mistake, and the claims that fail with it and not without.
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "report"), expect(dead_code, reason = "only reports read it"))]
pub(crate) struct Control {
    pub(crate) slip: Slip,
    pub(crate) caught_by: Vec<&'static str>,
}

impl Dossier {
    /// The name of its scenario.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The verdicts.
    pub fn claims(&self) -> &[Claim] {
        &self.claims
    }
}

impl Verifier<'_> {
    /// Runs the checks, and then again with each of these deliberate mistakes.
    pub fn dossier(&self, name: &str, controls: &[Slip]) -> Result<Dossier> {
        let claims = self.run()?;
        let control = |&slip: &Slip| {
            let sound = claims.iter().filter(|claim| claim.verdict != Verdict::Fails).map(|claim| claim.id);
            let ids: Vec<&str> = sound.filter(|id| slip.claims().contains(id)).collect();
            let slipped = self.clone().only(&ids).with_slip(slip).run()?.into_iter();
            Ok(Control {
                slip,
                caught_by: slipped
                    .filter(|claim| claim.verdict == Verdict::Fails)
                    .map(|claim| claim.id)
                    .collect(),
            })
        };
        let controls =
            controls.iter().filter(|slip| slip.changes(self.scenario)).map(control).collect::<Result<_>>()?;
        let (scenario, slip) = (self.scenario.clone(), self.slip);
        Ok(Dossier {
            name: name.into(),
            runs: enough_runs(&scenario)?,
            scenario,
            slip,
            controls,
            curves: self.curves()?,
            claims,
        })
    }

    fn curves(&self) -> Result<Option<Results>> {
        let scenario = self.scenario.regulation()?.with_runs(self.scenario.runs().min(CURVE_RUNS))?;
        let is_needed = scenario.algorithm().is_in_paper()
            && self.ids.iter().any(|id| ["theorem-1", "theorem-2", "corollary-2"].contains(id));
        let metrics = [Metric::GramDeviation, Metric::RegretRatio, Metric::RegretRatioObservable];
        let simulation =
            Simulation::new(&scenario).at(&logarithmic_times(10, scenario.horizon(), 5)).metrics(&metrics);
        is_needed.then(|| simulation.cancellable(&self.cancellation).run()).transpose()
    }
}
