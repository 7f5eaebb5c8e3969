//! From a statement and its runs to a verdict.

use super::claim::Finding;
use super::departure::{Departure, WILD_SHARES};
use super::statement::{Form, Law, Normal, Statement};
use super::statistics::{ALLOWANCE, RESOLUTION, Tolerance};
use super::study::{Stage, Study};
use super::{Evidence, Headline, Verdict, obstacle};
use crate::error::Result;
use crate::numerics::linalg::dense::distance_from_identity;

/// Fewer runs or steps than this decide nothing.
const ENOUGH: usize = 100;

/// A limit holds only once its finite-horizon form is this close.
const CLOSE: f64 = 0.1;

/// Runs that depart further than this from the loop of the theory cannot refute it.
const SETTLED: f64 = 0.4;

/// `auto`'s regions are claimed for the horizon at hand, so their coverage refutes them directly. It must then be that
/// of a variance which is off by more than this share.
const REFUTED: f64 = 0.15;

/// An astronomical log t, and the gap that counts as none there.
const FAR: f64 = 1e300;
const CLOSED: f64 = 1e-6;

#[derive(Default)]
struct Record(Vec<Evidence>);

impl Record {
    /// Files comparisons under a heading, and says whether they all pass.
    fn passes(&mut self, heading: &str, comparisons: impl IntoIterator<Item = Evidence>) -> bool {
        let first = self.0.len();
        self.0.extend(comparisons.into_iter().map(|comparison| comparison.under(heading)));
        self.0[first..].iter().all(Evidence::passes)
    }
}

pub(super) fn judge(study: &Study, statement: &Statement<'_>) -> Result<Finding> {
    let Statement { stated, finite, approach, neglects, conditions } = statement;
    let mut record = Record::default();
    let tight = |form: &Form| form.compare(Tolerance::TIGHT).into_iter().chain(conditions.clone());
    // A bound, or a statement about the end, has no distance from its finite form.
    let is_limit = finite.is_some() && !matches!(stated.law, Law::Bounded { .. } | Law::Rare { .. });

    let matches_statement = record.passes("statement", tight(stated));
    let matches_finite = finite
        .as_ref()
        .filter(|_| is_limit || !matches_statement)
        .is_some_and(|finite| record.passes("finite horizon", tight(finite)));
    let (mut converges, mut gap_now) = (true, 0.0);
    if let Some(approach) = approach {
        let gap = |log_t: f64| approach(log_t).map(|ratio| distance_from_identity(&ratio));
        // A gap that closes like a small power of log t is still open even out here.
        let end = match Evidence::at_most("gap at log t = 1e300", gap(FAR)?, CLOSED) {
            far if far.passes() => far,
            _ => Evidence::at_most("gap in the limit", gap(f64::INFINITY)?, CLOSED),
        };
        converges = record.passes("limit", [end]);
        if is_limit {
            gap_now = gap(study.time(Stage::Last).ln())?;
            record.passes("limit", [Evidence::at_most("gap at the horizon", gap_now, CLOSE)]);
        }
    }

    let holds = matches_statement && gap_now <= CLOSE;
    let deciding = if holds { stated } else { finite.as_ref().unwrap_or(stated) };
    let (power, defined) = (deciding.power(), deciding.samples().len().min(stated.samples().len()));
    let resolution = Some(power.resolution()).filter(|resolution| defined > 0 && !resolution.is_nan());
    let is_sharp = resolution.is_some_and(|resolution| resolution <= RESOLUTION);
    let runs_needed = power.runs_needed(defined).filter(|_| !is_sharp && resolution.is_some());
    let (shortfall, upheld) = (shortfall(study, defined), holds || matches_finite);
    let mut wants_runs = converges && shortfall.is_none() && upheld && runs_needed.is_some();

    let coverage = stated.coverage().filter(|_| defined > 0);
    let (verdict, reason) = if !converges {
        (Verdict::Fails, "the finite-horizon form does not tend to it".into())
    } else if let Some(shortfall) = shortfall {
        (Verdict::Inconclusive, shortfall)
    } else if upheld && !is_sharp {
        (Verdict::Inconclusive, too_coarse(study, power.resolution(), runs_needed))
    } else if holds {
        (Verdict::Holds, "the simulation matches it".into())
    } else if upheld && is_limit {
        let reason =
            format!("the simulation matches the finite-horizon form, whose gap to it is {gap_now:.2} here");
        (Verdict::Converging, reason)
    } else if upheld {
        (Verdict::Converging, "the simulation is still on its way to it".into())
    } else if coverage.is_some() {
        let (verdict, reason) = judge_coverage(stated, &mut record);
        wants_runs = verdict == Verdict::Inconclusive;
        (verdict, reason)
    } else if let Some(reason) = refutation(deciding, neglects, &mut record) {
        (Verdict::Fails, reason)
    } else {
        (Verdict::Inconclusive, obstacle::explain(study, neglects))
    };
    let reason = match coverage {
        Some(coverage) => {
            let shortfall = if coverage.passes() { "" } else { ", which is less than its level" };
            let ending = match verdict {
                Verdict::Holds if coverage.passes() => String::new(),
                Verdict::Holds => " but within the allowance for a finite horizon".into(),
                _ => format!("; {reason}"),
            };
            format!("auto's 95% region covers {:.3}{shortfall}{ending}", coverage.value)
        }
        None => reason,
    };
    let headline = Headline::of(stated, finite.as_ref());
    Ok(Finding { headline, resolution, runs_needed, wants_runs, ..Finding::new(verdict, reason, record.0) })
}

/// The verdict on one of `auto`'s regions whose coverage is outside the usual allowance.
fn judge_coverage(form: &Form, record: &mut Record) -> (Verdict, String) {
    let loose = form.compare(Tolerance { scale: REFUTED, ..Tolerance::TIGHT });
    let side = if form.compare(Tolerance::TIGHT)[0].passes() { "too wide" } else { "too narrow" };
    if record.passes("with a wider allowance", loose) {
        (Verdict::Inconclusive, format!("it is slightly {side}; raise the runs or the horizon"))
    } else {
        (Verdict::Fails, format!("it is {side}"))
    }
}

/// Why the runs refute a form, if they do. If too many of them have not settled, the rest may still refute it.
fn refutation(form: &Form, neglects: &[Departure], record: &mut Record) -> Option<String> {
    if is_refuted(form, neglects, 0.0, record) {
        return Some("the runs have settled, and contradict it".into());
    }
    WILD_SHARES.iter().enumerate().find_map(|(index, &share)| {
        let calm = |departure: &Departure| departure.kind.of_size(departure.without_wild_runs[index]);
        let (neglects, mut trial) = (neglects.iter().map(calm).collect::<Vec<_>>(), Record::default());
        is_refuted(form, &neglects, share, &mut trial).then(|| {
            let wild = format!("{:.0}%", 100.0 * share);
            record.passes(&format!("without the worst {wild}"), trial.0);
            format!(
                "all but {wild} of the runs have settled, and contradict it by more than that share could"
            )
        })
    })
}

/// Whether all but this share of the runs have settled, and still disagree once their departures are allowed for.
fn is_refuted(form: &Form, neglects: &[Departure], wild_share: f64, record: &mut Record) -> bool {
    let departure: f64 = neglects.iter().map(|departure| departure.size).sum();
    record
        .passes("runs", neglects.iter().map(|each| Evidence::at_most(each.kind.name(), each.size, SETTLED)));
    let second_order = matches!(form.law, Law::Normal(Normal { self_normalized: true, .. }));
    let has_heavy_tails =
        wild_share > 0.0 || neglects.iter().any(|departure| departure.kind.has_heavy_tails());
    let loose = Tolerance {
        scale: ALLOWANCE + 1.5 * if second_order { departure * departure } else { departure },
        shift: ALLOWANCE + 1.5 * departure,
        robust: !second_order || has_heavy_tails,
        wild_share,
    };
    record.passes("runs", [Evidence::at_most("departure from the ideal loop", departure, SETTLED)])
        && !record.passes("allowing for the departure", form.compare(loose))
}

/// What keeps the data from deciding anything.
fn shortfall(study: &Study, defined: usize) -> Option<String> {
    let runs = study.scenario.runs();
    if runs < ENOUGH || study.scenario.horizon() < ENOUGH as u64 {
        return Some(format!("it takes at least {ENOUGH} runs and {ENOUGH} steps"));
    }
    (defined < runs).then(|| {
        format!("it is undefined in {} of {runs} runs: {}", runs - defined, obstacle::undefined(study))
    })
}

fn too_coarse(study: &Study, resolution: f64, runs_needed: Option<usize>) -> String {
    let caught = match resolution {
        ..100.0 => format!("only an error of {:.0}%", (100.0 * resolution).ceil()),
        _ => "no error".into(),
    };
    let remedy =
        runs_needed.map_or_else(|| obstacle::wide_form(study), |runs| format!("{runs} runs would do"));
    format!("{} runs would have caught {caught}; {remedy}", study.scenario.runs())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::verify::departure::Kind;
    use statrs::distribution::ContinuousCDF;

    /// One pivot in 200 is 30, which moves the variance fivefold and the distribution function by only 0.005.
    #[test]
    fn a_few_wild_pivots_refute_only_a_claim_that_neglects_no_curvature() {
        let quantile =
            |run: usize| statrs::distribution::Normal::standard().inverse_cdf((run as f64 + 0.5) / 2000.0);
        let pivots =
            (0..2000).map(|run| Some(vec![if run % 200 == 0 { 30.0 } else { quantile(run) }])).collect();
        let law = Law::Normal(Normal { freedom: None, blur: 0.0, self_normalized: true, unwidened: &[] });
        let form = Form { pivots, law };
        let refutes = |kind: Kind| is_refuted(&form, &[kind.of_size(0.01)], 0.0, &mut Record::default());
        assert_eq!([Kind::Gram, Kind::Curvature].map(refutes), [true, false]);
    }
}
