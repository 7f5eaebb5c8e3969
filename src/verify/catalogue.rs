//! The list of claims, and which scenario and assumptions each is checked under.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::claim::Finding;
use super::growth::Bounded;
use super::study::Study;
use super::{Claim, Slip, Verdict, exact};
use crate::error::{Error, Result};
use crate::linalg::spectral_norm;
use crate::model::Schedule;
use crate::simulate::{Algorithm, Scenario, Violation};

struct Entry {
    id: &'static str,
    statement: &'static str,
    check: Check,
}

enum Check {
    /// An identity. It needs none of the adaptive theory's assumptions.
    Exact(fn(&Scenario, Option<Slip>) -> Result<Finding>),
    /// A statement about many runs of the scenario.
    Simulated(fn(&Study) -> Result<Finding>),
    /// Other claims, on a changed scenario.
    Under(fn(Scenario) -> Result<Scenario>, &'static [&'static str]),
}

const fn entry(id: &'static str, statement: &'static str, check: Check) -> Entry {
    Entry { id, statement, check }
}

const CATALOGUE: &[Entry] = {
    use Check::{Exact, Simulated, Under};
    &[
        entry("theorem-1", "the Gram matrix tends to D D'", Simulated(Study::gram)),
        entry("theorem-2", "regret tends to its leading term", Simulated(|study| study.regret(false))),
        entry("theorem-3", "the error of [A, B] times D is normal", Simulated(Study::estimation)),
        entry("theorem-4", "the error of a prediction is normal", Simulated(|study| study.prediction(None))),
        entry("theorem-4-next-state", "so is the error of the next state", Simulated(Study::next_state)),
        entry("corollary-1", "the error of the gain is normal", Simulated(Study::gain)),
        entry("corollary-2", "an estimate forecasts the regret", Simulated(|study| study.regret(true))),
        entry("corollary-3", "the region for [A, B] is exact", Simulated(Study::dynamics_region)),
        entry("corollary-4", "the region for K is exact", Simulated(Study::gain_region)),
        entry("corollary-5", "the region for Ax + Bu is exact", Simulated(|study| study.mean_region(None))),
        entry(
            "chosen-input",
            "it is exact at a chosen input too",
            Simulated(|study| study.mean_region(Some(&study.chosen_offset()))),
        ),
        entry(
            "prediction-region",
            "the region for the next state is exact",
            Simulated(Study::prediction_region),
        ),
        entry(
            "remark-1",
            "the results survive rare updates",
            Under(|scenario| Ok(scenario.with_algorithm(Algorithm::Doubling)), MAIN_RESULTS),
        ),
        entry("remark-2", "A + BK is learnt faster than B", Simulated(Study::two_rates)),
        entry("remark-3", "regret times the variance of B is fixed", Simulated(Study::trade_off)),
        entry(
            "beta-one",
            "the results survive constant exploration",
            Under(constant_exploration, MAIN_RESULTS),
        ),
        entry("proposition-1", "the rate of A and B", Simulated(|study| study.rate(Bounded::Dynamics))),
        entry(
            "proposition-2",
            "the rate of the learned gain",
            Simulated(|study| study.rate(Bounded::Learned)),
        ),
        entry(
            "proposition-3",
            "the rate of the applied gain",
            Simulated(|study| study.rate(Bounded::Applied)),
        ),
        entry("safeguards", "the safeguards stop firing", Simulated(Study::safeguards)),
        entry(
            "lemma-12",
            "Theorem 4 at a chosen input",
            Simulated(|study| study.prediction(Some(&study.chosen_offset()))),
        ),
        entry("lemma-13", "two variances of a prediction agree", Simulated(Study::variance_equivalence)),
        entry("lemma-19", "the exploration noise has its variance", Simulated(Study::exploration_noise)),
        entry("riccati", "K0 and K stabilize, and P and K agree", Exact(exact::riccati)),
        entry("fazel-lemma", "a wrong gain costs a quadratic form", Exact(exact::fazel)),
        entry(
            "regret-decomposition",
            "regret is excess, ends and a martingale",
            Exact(exact::regret_decomposition),
        ),
        entry("state-expansion", "a state is the sum of past shocks", Exact(exact::state_expansion)),
    ]
};

const MAIN_RESULTS: &[&str] = &[
    "theorem-1",
    "theorem-2",
    "theorem-3",
    "theorem-4",
    "corollary-1",
    "corollary-2",
    "corollary-3",
    "corollary-4",
    "corollary-5",
];

fn constant_exploration(scenario: Scenario) -> Result<Scenario> {
    let schedule = Schedule::new(scenario.settings().schedule().tau(), 1.0, 0.0)?;
    Ok(scenario.with_schedule(schedule))
}

/// The id of every claim, in the order of a report.
pub fn claim_ids() -> impl Iterator<Item = &'static str> {
    CATALOGUE.iter().map(|entry| entry.id)
}

/// Checks the paper's claims on a scenario, at its horizon and with up to 20,000 of its runs.
///
/// Clones share their simulations, so a second slip costs little.
#[derive(Clone)]
pub struct Verifier<'a> {
    scenario: &'a Scenario,
    ids: Vec<&'a str>,
    slip: Option<Slip>,
    /// By the claim that changes the scenario, if one does.
    studies: Arc<Mutex<HashMap<Option<&'static str>, Study>>>,
}

impl<'a> Verifier<'a> {
    /// Every claim, as the paper means it.
    pub fn new(scenario: &'a Scenario) -> Self {
        Self {
            scenario,
            ids: CATALOGUE.iter().map(|entry| entry.id).collect(),
            slip: None,
            studies: Arc::default(),
        }
    }

    /// Checks only the claims with these [ids](claim_ids).
    pub fn only(self, ids: &[&'a str]) -> Self {
        Self { ids: ids.to_vec(), ..self }
    }

    /// Puts a mistake into the claims first.
    pub fn with_slip(self, slip: Slip) -> Self {
        Self { slip: Some(slip), ..self }
    }

    /// Runs the checks.
    pub fn run(&self) -> Result<Vec<Claim>> {
        if let Some(id) = self.ids.iter().find(|&&id| claim_ids().all(|known| known != id)) {
            return Err(Error::UnknownClaim { id: id.to_string() });
        }
        let check = |entry: &Entry| {
            let slip = self.slip.filter(|slip| slip.claims().contains(&entry.id));
            let Finding { verdict, reason, evidence } = match entry.check {
                Check::Exact(check) => or_inconclusive(check(self.scenario, slip)),
                Check::Simulated(check) if slip == Some(Slip::LowGainLimit) => {
                    let limit = 0.95 * spectral_norm(self.scenario.lqr().gain()).max(f64::MIN_POSITIVE);
                    let settings = self.scenario.settings().clone().with_gain_limit(limit)?;
                    or_inconclusive(check(&Study::new(&self.scenario.clone().with_settings(settings)?)?))
                }
                Check::Simulated(check) => {
                    simulated(entry.id, check, &self.study(None, self.scenario)?.with_slip(slip))
                }
                Check::Under(..) if self.scenario.algorithm() == Algorithm::Thompson => {
                    Finding::new(Verdict::NotApplicable, Violation::Thompson.to_string(), Vec::new())
                }
                Check::Under(change, ids) => combined(
                    ids,
                    &self.study(Some(entry.id), &change(self.scenario.clone())?)?.with_slip(slip),
                ),
            };
            Ok(Claim { id: entry.id, statement: entry.statement, verdict, reason, evidence })
        };
        CATALOGUE.iter().filter(|entry| self.ids.contains(&entry.id)).map(check).collect()
    }

    fn study(&self, key: Option<&'static str>, scenario: &Scenario) -> Result<Study> {
        // The lock is not held while simulating: rayon may run another verification on this thread.
        let studies = || self.studies.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(study) = studies().get(&key) {
            return Ok(study.clone());
        }
        let study = Study::new(scenario)?;
        studies().insert(key, study.clone());
        Ok(study)
    }
}

fn or_inconclusive(finding: Result<Finding>) -> Finding {
    finding.unwrap_or_else(|error| Finding::new(Verdict::Inconclusive, error.to_string(), Vec::new()))
}

/// A claim outside its assumptions keeps its evidence, but gets no other verdict.
fn simulated(id: &str, check: fn(&Study) -> Result<Finding>, study: &Study) -> Finding {
    let mut broken: Vec<String> = study.scenario.violations().iter().map(ToString::to_string).collect();
    if matches!(id, "corollary-1" | "corollary-4") && !study.theory.closed_loop_has_full_rank() {
        broken.push("it needs A + BK of full rank; here it is singular".into());
    }
    if id == "corollary-1" && study.scenario.settings().schedule().is_constant() {
        broken.push(
            "it drops the error in A + BK, which needs exploration that fades; here beta = 1 and alpha = 0"
                .into(),
        );
    }
    let finding = or_inconclusive(check(study));
    if broken.is_empty() {
        finding
    } else {
        Finding::new(Verdict::NotApplicable, broken.join("; "), finding.evidence)
    }
}

/// The worst verdict among those of the claims that apply.
fn combined(ids: &[&str], study: &Study) -> Finding {
    let mut findings = Vec::new();
    for entry in CATALOGUE.iter().filter(|entry| ids.contains(&entry.id)) {
        if let Check::Simulated(check) = entry.check {
            findings.push((entry.id, simulated(entry.id, check, study)));
        }
    }
    let verdicts = findings.iter().map(|(_, finding)| finding.verdict);
    let Some(verdict) = verdicts.filter(|&verdict| verdict != Verdict::NotApplicable).max() else {
        return findings.swap_remove(0).1;
    };
    let named = |verdict: Verdict| {
        findings
            .iter()
            .filter(|(_, finding)| finding.verdict == verdict)
            .map(|(id, _)| *id)
            .collect::<Vec<_>>()
    };
    let mut reason = format!("{}: {}", verdict.name(), named(verdict).join(", "));
    if let left_out @ [_, ..] = &named(Verdict::NotApplicable)[..] {
        reason += &format!("; not applicable: {}", left_out.join(", "));
    }
    let applicable = findings.into_iter().filter(|(_, finding)| finding.verdict != Verdict::NotApplicable);
    let evidence = applicable
        .flat_map(|(id, finding)| finding.evidence.into_iter().map(move |evidence| evidence.under(id)));
    Finding::new(verdict, reason, evidence.collect())
}
