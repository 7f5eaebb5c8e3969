//! Runs the checks: which scenario, how many runs, and under which assumptions.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::catalogue::{CATALOGUE, Check, Entry, StatementMaker, claim_ids};
use super::claim::Finding;
use super::claims::identities::Notation;
use super::judge::judge;
use super::statistics::normal;
use super::study::Study;
use super::variant::Variant;
use super::{Claim, Headline, Slip, Verdict};
use crate::error::{Error, Result};
use crate::numerics::statistics::Interval;
use crate::simulate::{Cancellation, Scenario, Violation};

/// With more runs than this the allowance for finite t, not sampling error, limits the checks.
const MOST_RUNS: usize = 20_000;

/// The work, by [`step_work`], of the largest simulation that is started unasked: about an hour.
const MOST_WORK: f64 = 2e13;

/// The work up to which runs are added for a claim that only lacks runs.
const SPARE_WORK: f64 = 4e10;

/// Steps of the simulations behind a verification.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress {
    /// A simulation of this many steps starts.
    Planned(u64),
    /// This many were just finished.
    Finished(u64),
}

/// Checks the paper's claims on a scenario, at its horizon and with up to 20,000 runs.
///
/// Unless the scenario's runs were set, it takes as many as [`RESOLUTION`](super::RESOLUTION) needs.
/// Clones share their simulations, so a second slip costs little. Under `auto`, it checks the regions
/// that are computed from the data, on the scenario as [regulation](Scenario::regulation).
#[derive(Clone)]
pub struct Verifier<'a> {
    pub(super) scenario: &'a Scenario,
    pub(super) ids: Vec<&'a str>,
    pub(super) slip: Option<Slip>,
    progress: &'a (dyn Fn(Progress) + Sync + std::panic::RefUnwindSafe),
    pub(super) cancellation: Cancellation,
    studies: Arc<Mutex<HashMap<Key, Arc<Study>>>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    variant: Option<Variant>,
    low_gain_limit: bool,
    runs: usize,
}

/// Roughly the multiplications of one step of one run.
pub(super) fn step_work(scenario: &Scenario) -> f64 {
    ((scenario.system().states() + scenario.system().inputs()) as f64).powi(3) + 50.0
}

/// The scenario's runs if they were set, and otherwise enough for the shortest normal pivot.
pub(super) fn enough_runs(scenario: &Scenario) -> Result<usize> {
    if let Some(runs) = scenario.chosen_runs() {
        return Ok(runs.min(MOST_RUNS));
    }
    let (size, usual) = (scenario.system().states().min(3 * scenario.system().inputs()), scenario.runs());
    let runs = normal::power(usual, size, 0.0).runs_needed(usual).unwrap_or(usual).max(usual);
    let work = runs as f64 * scenario.horizon() as f64 * step_work(scenario);
    if work > MOST_WORK {
        let name = "the work of verifying with unset runs (runs x horizon x (n + d)^3)";
        return Err(Error::TooLarge { name, value: work as u64, limit: MOST_WORK as u64 });
    }
    Ok(runs)
}

impl<'a> Verifier<'a> {
    /// Every claim, as the paper means it, and no conjecture.
    pub fn new(scenario: &'a Scenario) -> Self {
        let ids = claim_ids().map(|id| -> &'a str { id }).collect();
        Self {
            scenario,
            ids,
            slip: None,
            progress: &|_| (),
            cancellation: Cancellation::new(),
            studies: Arc::default(),
        }
    }

    /// Checks only the [claims](claim_ids) and [conjectures](super::conjecture_ids) with these ids.
    pub fn only(self, ids: &[&'a str]) -> Self {
        Self { ids: ids.to_vec(), ..self }
    }

    /// Puts a mistake into the claims first.
    pub fn with_slip(self, slip: Slip) -> Self {
        Self { slip: Some(slip), ..self }
    }

    /// Calls `progress`, from any thread, as the simulations advance.
    pub fn on_progress(self, progress: &'a (dyn Fn(Progress) + Sync + std::panic::RefUnwindSafe)) -> Self {
        Self { progress, ..self }
    }

    /// Ends with [`Error::Cancelled`] soon after this is cancelled.
    pub fn cancellable(self, cancellation: &Cancellation) -> Self {
        Self { cancellation: cancellation.clone(), ..self }
    }

    /// Runs the checks.
    pub fn run(&self) -> Result<Vec<Claim>> {
        if let Some(id) = self.ids.iter().find(|&&id| CATALOGUE.iter().all(|entry| entry.id != id)) {
            return Err(Error::UnknownClaim { id: id.to_string() });
        }
        let claim = |entry: &Entry| {
            self.cancellation.check()?;
            let Finding { verdict, reason, headline, evidence, resolution, runs_needed, .. } =
                self.check(entry)?;
            // A check that was cut short has left its studies with partial measurements.
            self.cancellation
                .check()
                .inspect_err(|_| self.studies.lock().unwrap_or_else(PoisonError::into_inner).clear())?;
            let (id, statement, is_conjecture) =
                (entry.id, entry.statement_on(self.scenario), entry.is_conjecture());
            Ok(Claim {
                id,
                title: entry.title,
                headline,
                statement,
                verdict,
                reason,
                evidence,
                resolution,
                runs_needed,
                is_conjecture,
            })
        };
        CATALOGUE.iter().filter(|entry| self.ids.contains(&entry.id)).map(claim).collect()
    }

    fn check(&self, entry: &Entry) -> Result<Finding> {
        let slip = self.slip.filter(|slip| slip.claims().contains(&entry.id));
        let no_theory = |violation: &Violation| match violation {
            Violation::SingularNoise | Violation::OtherPolicy { .. } => {
                !matches!(entry.check, Check::Observable(..))
            }
            Violation::Thompson => matches!(entry.check, Check::Under(_)),
            _ => false,
        };
        match (&entry.check, self.scenario.violations().into_iter().find(no_theory)) {
            (Check::Exact(check), _) => {
                let (scenario, notation) = (self.scenario.regulation()?, Notation::of(self.scenario));
                Ok(or_inconclusive(check(
                    &scenario,
                    &slip.map_or(notation.clone(), |slip| slip.misread(&scenario, notation)),
                )))
            }
            (_, Some(violation)) => {
                Ok(Finding::new(Verdict::NotApplicable, violation.to_string(), Vec::new()))
            }
            (&(Check::Simulated(statement_maker) | Check::Observable(statement_maker, _)), None) => self
                .with_enough_runs(None, slip, &|study| simulated(entry, statement_maker, study, None, slip)),
            (&Check::Under(variant), None) => {
                self.with_enough_runs(Some(variant), slip, &|study| combined(variant, study, slip))
            }
        }
    }

    /// Repeats a check on more runs while that is all it lacks, unless the user set their number.
    fn with_enough_runs(
        &self,
        variant: Option<Variant>,
        slip: Option<Slip>,
        check: &dyn Fn(&Study) -> Finding,
    ) -> Result<Finding> {
        let mut key = Key {
            variant,
            low_gain_limit: slip == Some(Slip::LowGainLimit),
            runs: enough_runs(self.scenario)?,
        };
        let affordable = (SPARE_WORK / (self.scenario.horizon() as f64 * step_work(self.scenario))) as usize;
        loop {
            let finding = check(&*self.study(key)?);
            let wants_runs = finding.wants_runs && self.scenario.chosen_runs().is_none();
            let needed = wants_runs.then(|| finding.runs_needed.unwrap_or(key.runs + 1));
            // Doubling, so that claims which need about as many runs share them.
            let doubled = |needed: usize| {
                (key.runs * needed.div_ceil(key.runs).next_power_of_two().max(2)).min(MOST_RUNS)
            };
            match needed.filter(|&needed| needed <= MOST_RUNS).map(doubled) {
                Some(runs) if runs > key.runs && runs <= affordable => key.runs = runs,
                _ => return Ok(finding),
            }
        }
    }

    fn study(&self, key: Key) -> Result<Arc<Study>> {
        // The lock is not held while simulating: rayon may run another verification on this thread.
        let studies = || self.studies.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(study) = studies().get(&key) {
            return Ok(study.clone());
        }
        let mut scenario = self.scenario.regulation()?.with_runs(key.runs)?;
        if let Some(variant) = key.variant {
            scenario = variant.apply(scenario)?;
        }
        if key.low_gain_limit {
            scenario = Slip::lower_gain_limit(scenario)?;
        }
        (self.progress)(Progress::Planned(key.runs as u64 * Study::horizon(&scenario)));
        let study = Arc::new(Study::new(&scenario, &self.cancellation, &|steps| {
            (self.progress)(Progress::Finished(steps))
        })?);
        studies().insert(key, study.clone());
        Ok(study)
    }
}

fn or_inconclusive(finding: Result<Finding>) -> Finding {
    finding.unwrap_or_else(|error| Finding::new(Verdict::Inconclusive, error.to_string(), Vec::new()))
}

/// A claim outside its assumptions keeps its evidence, but gets no other verdict.
fn simulated(
    entry: &Entry,
    statement_maker: StatementMaker,
    study: &Study,
    variant: Option<Variant>,
    slip: Option<Slip>,
) -> Finding {
    let waived = |violation: &Violation| {
        variant.is_some_and(|variant| variant.waives(violation))
            || matches!(violation, Violation::SingularNoise | Violation::OtherPolicy { name: "auto" })
            || (slip == Some(Slip::LowGainLimit) && matches!(violation, Violation::GainLimit { .. }))
    };
    let mut broken: Vec<String> = study
        .scenario
        .violations()
        .iter()
        .filter(|violation| !waived(violation))
        .map(ToString::to_string)
        .collect();
    if matches!(entry.id, "corollary-1" | "corollary-4") && !study.theory.closed_loop_has_full_rank() {
        broken.push("it needs A + BK of full rank; here it is singular".into());
    }
    if entry.id == "corollary-1" && study.scenario.settings().schedule().is_constant() {
        broken.push(
            "it drops the error in A + BK, which needs exploration that fades; here beta = 1 and alpha = 0"
                .into(),
        );
    }
    let slipped = |statement| match slip.filter(|slip| slip.claims().contains(&entry.id)) {
        Some(slip) => slip.wrap(entry.id, study, statement),
        None => Ok(statement),
    };
    let finding = or_inconclusive(
        statement_maker(study).and_then(slipped).and_then(|statement| judge(study, &statement)),
    );
    if broken.is_empty() {
        finding
    } else {
        Finding {
            headline: finding.headline,
            ..Finding::new(Verdict::NotApplicable, broken.join("; "), finding.evidence)
        }
    }
}

/// The worst verdict, and the worst resolution, among those of the claims that apply.
fn combined(variant: Variant, study: &Study, slip: Option<Slip>) -> Finding {
    let members = CATALOGUE.iter().filter(|entry| variant.claims().any(|id| id == entry.id));
    let check = |entry: &Entry| {
        Some((entry.id, simulated(entry, entry.statement_maker()?, study, Some(variant), slip)))
    };
    let mut findings: Vec<_> = members.filter_map(check).collect();
    let applicable = || findings.iter().filter(|(_, finding)| finding.verdict != Verdict::NotApplicable);
    let Some((_, worst)) = applicable().rev().max_by_key(|(_, finding)| finding.verdict) else {
        return findings.swap_remove(0).1;
    };
    let named = |verdict: Verdict| {
        let ids: Vec<&str> =
            findings.iter().filter(|(_, finding)| finding.verdict == verdict).map(|(id, _)| *id).collect();
        (!ids.is_empty()).then(|| format!("{}: {}", verdict.name(), ids.join(", ")))
    };
    let (mut verdict, mut parts) = (worst.verdict, vec![named(worst.verdict), named(Verdict::NotApplicable)]);
    if verdict == Verdict::Inconclusive {
        parts.push(Some(worst.reason.clone()));
    }
    let mut evidence: Vec<_> = applicable()
        .flat_map(|(id, finding)| finding.evidence.iter().map(|evidence| evidence.clone().under(id)))
        .collect();
    if let Some(consistency) = variant.consistency(study).filter(|consistency| !consistency.passes()) {
        let share = crate::error::two_digits(consistency.value);
        let cause = format!(
            "Theorem 1 and Corollary 1 contradict each other, by a share of {share} of the Gram matrix"
        );
        (verdict, parts) = (Verdict::Fails, vec![Some(cause), named(Verdict::Holds)]);
        evidence.push(consistency);
    }
    let undecided = || applicable().filter(|(_, finding)| finding.verdict == Verdict::Inconclusive);
    let upheld = applicable().filter(|(_, finding)| finding.verdict <= Verdict::Converging).count();
    Finding {
        headline: Some(Headline::new(
            "claims upheld",
            Interval::exact(upheld as f64),
            applicable().count() as f64,
        )),
        resolution: applicable().filter_map(|(_, finding)| finding.resolution).reduce(f64::max),
        runs_needed: applicable().filter_map(|(_, finding)| finding.runs_needed).max(),
        wants_runs: verdict == Verdict::Inconclusive && undecided().all(|(_, finding)| finding.wants_runs),
        ..Finding::new(verdict, parts.into_iter().flatten().collect::<Vec<_>>().join("; "), evidence)
    }
}
