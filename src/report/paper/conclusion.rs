//! The answer to the question whether the paper holds, computed from the results.

use super::claims::find;
use super::statements::{Statement, THEOREMS};
use crate::model::Schedule;
use crate::report::text::significant;
use crate::reproduce::{self, Figure};
use crate::theory::Limit;
use crate::verify::{Claim, Dossier, Verdict};

/// One point of the conclusion: a sentence or two, and perhaps a list.
pub(super) struct Finding {
    pub(super) heading: &'static str,
    pub(super) lead: String,
    pub(super) items: Vec<String>,
}

impl Finding {
    fn sentence(heading: &'static str, lead: Option<String>) -> Option<Self> {
        Some(Self { heading, lead: lead?, items: Vec::new() })
    }

    fn list(heading: &'static str, lead: &str, items: Vec<String>) -> Option<Self> {
        (!items.is_empty()).then(|| Self { heading, lead: lead.into(), items })
    }

    /// The lead and the items, with this before each item.
    pub(super) fn joined(&self, separator: &str) -> String {
        self.items.iter().fold(self.lead.clone(), |text, item| text + separator + item)
    }
}

/// "a, b and c".
fn listed(items: impl IntoIterator<Item = String>) -> Option<String> {
    let mut items: Vec<String> = items.into_iter().collect();
    let last = items.pop()?;
    Some(if items.is_empty() { last } else { format!("{} and {last}", items.join(", ")) })
}

/// "Theorem 2", without its subject.
fn short(claim: &Claim) -> String {
    claim.title.split(',').next().unwrap_or(claim.title).into()
}

fn count(dossier: &Dossier, verdict: Verdict) -> usize {
    dossier.claims.iter().filter(|claim| !claim.is_conjecture && claim.verdict == verdict).count()
}

/// The answer in one sentence.
pub(super) fn answer(dossiers: &[Dossier]) -> Option<String> {
    let total = |verdict: Verdict| dossiers.iter().map(|dossier| count(dossier, verdict)).sum::<usize>();
    if let Some(slip) = dossiers.first()?.slip {
        let failed = total(Verdict::Fails);
        return Some(format!(
            "A mistake was put into the claims on purpose, and {failed} of them fail. {}",
            slip.description()
        ));
    }
    let is_decided = dossiers
        .iter()
        .any(|dossier| count(dossier, Verdict::Inconclusive) == 0 && count(dossier, Verdict::Holds) > 0);
    let answer = match total(Verdict::Fails) {
        1.. => "Some of the paper's claims fail here.",
        0 if !is_decided => "No claim of the paper fails here, but these runs leave some undecided.",
        0 if total(Verdict::Converging) > 0 => {
            "The paper's claims hold here, but some of its limits are reached very slowly."
        }
        0 => "The paper's claims hold here.",
    };
    Some(answer.into())
}

fn what_holds(dossiers: &[Dossier]) -> Option<String> {
    let tally = |dossier: &Dossier| {
        let all = dossier.claims.iter().filter(|claim| !claim.is_conjecture).count();
        format!("{} of {all} on {}", count(dossier, Verdict::Holds), dossier.name)
    };
    let holds_everywhere = |id: &str| {
        dossiers.iter().all(|dossier| find(dossier, id).is_some_and(|claim| claim.verdict == Verdict::Holds))
    };
    let (first, main) =
        (dossiers.first()?, THEOREMS.iter().filter(|statement| holds_everywhere(statement.id)));
    let main = listed(main.filter_map(|statement| find(first, statement.id)).map(short));
    let main = main.map_or(String::new(), |main| format!(" Among them on every scenario: {main}."));
    Some(format!("The claims that hold outright are {}.{main}", listed(dossiers.iter().map(tally))?))
}

/// The step from which a limit's finite-horizon form stays within 10% of it.
pub(super) fn arrival(dossier: &Dossier, limit: Limit) -> Option<f64> {
    let log_time = dossier.scenario.theory().ok()?.log_horizon(limit, 0.1).ok()?;
    Some(log_time.map_or(f64::INFINITY, f64::exp))
}

fn what_is_slow(dossiers: &[Dossier]) -> Vec<String> {
    let of_statement = |statement: &Statement| {
        let slow: Vec<_> = dossiers
            .iter()
            .filter_map(|dossier| {
                let claim =
                    find(dossier, statement.id).filter(|claim| claim.verdict == Verdict::Converging)?;
                Some((dossier, claim, claim.headline.as_ref()?, arrival(dossier, statement.limit?)?))
            })
            .collect();
        let values =
            listed(slow.iter().map(|(dossier, _, headline, _)| {
                format!("{:.2} on {}", headline.measured.value, dossier.name)
            }))?;
        let (_, claim, headline, time) = slow.iter().max_by(|left, right| left.3.total_cmp(&right.3))?;
        let time = if time.is_finite() { significant(*time, 1) } else { "over 1e300".into() };
        Some(format!(
            "{}: the {} is {values}, and its limit is {}. It needs up to {time} steps.",
            short(claim),
            headline.name,
            headline.predicted
        ))
    };
    THEOREMS.iter().filter_map(of_statement).collect()
}

fn with_verdict(dossiers: &[Dossier], verdict: Verdict) -> Vec<String> {
    let of_claim = |claim: &Claim| {
        let own = || {
            dossiers.iter().filter_map(|dossier| {
                Some((dossier, find(dossier, claim.id).filter(|own| own.verdict == verdict)?))
            })
        };
        let reason = own().next().filter(|_| verdict == Verdict::Fails).map_or(String::new(), |(_, own)| {
            format!(": {}", own.reason.split("; holds").next().unwrap_or_default())
        });
        Some(format!(
            "{} (on {}){reason}.",
            claim.title,
            listed(own().map(|(dossier, _)| dossier.name.clone()))?
        ))
    };
    dossiers.iter().take(1).flat_map(|dossier| &dossier.claims).filter_map(of_claim).collect()
}

/// Appendix A.2 extends all the results to β = 1. The finite-horizon form says whether that is so of Corollary 1.
fn constant_exploration(dossiers: &[Dossier]) -> Option<String> {
    let coverage = |dossier: &Dossier| {
        let schedule = Schedule::new(dossier.scenario.settings().schedule().tau(), 1.0, 0.0).ok()?;
        let theory =
            find(dossier, "beta-one").and(dossier.scenario.clone().with_schedule(schedule).theory().ok())?;
        let coverage = theory.expected_coverage(Limit::Gain, 1e100, 0.95).ok()??;
        (coverage < 0.9).then(|| format!("{coverage:.2} on {}", dossier.name))
    };
    let coverages = listed(dossiers.iter().filter_map(coverage))?;
    Some(format!(
        "Corollary 1 at β = 1 with α = 0, which Appendix A.2 implies: even at step 1e100 its 95% region covers {coverages}."
    ))
}

fn slips_in_the_text(dossiers: &[Dossier]) -> Vec<String> {
    let controls = dossiers.iter().flat_map(|dossier| &dossier.controls);
    let caught = controls.filter(|control| control.slip.is_in_the_text() && !control.caught_by.is_empty());
    caught.map(|control| control.slip.description().into()).collect()
}

fn of_figures(figures: &[Figure]) -> Option<String> {
    use reproduce::Verdict::{FarFromLimit, InPart, Inconclusive, NotReproduced, Reproduced};
    let findings =
        || figures.iter().flat_map(|figure| figure.findings.iter().map(move |finding| (figure.id, finding)));
    let with = |verdict| findings().filter(move |(_, finding)| finding.verdict() == verdict);
    let tally = [Reproduced, FarFromLimit, Inconclusive, InPart, NotReproduced]
        .map(|verdict| (verdict.name(), with(verdict).count()));
    let tally =
        listed(tally.iter().filter(|(_, count)| *count > 0).map(|(name, count)| format!("{count} {name}")))?;
    let against = listed(
        with(InPart).chain(with(NotReproduced)).map(|(id, finding)| format!("{id} ({})", finding.topic)),
    );
    let against = against
        .map_or(String::new(), |against| format!(" The measurements disagree with the paper in {against}."));
    Some(format!("The text makes {} claims about them: {tally}.{against}", findings().count()))
}

pub(super) fn findings(dossiers: &[Dossier], figures: &[Figure]) -> Vec<Finding> {
    let mut refuted = with_verdict(dossiers, Verdict::Fails);
    refuted.extend(constant_exploration(dossiers));
    let slow = "These are off their limits by just what their finite-horizon forms predict. The steps are those that the \
                form needs to come within 10% of the limit.";
    let slips = "These fail as they are printed. The checks use the corrected forms.";
    let points = [
        Finding::sentence("What holds", what_holds(dossiers)),
        Finding::list("What is reached only slowly", slow, what_is_slow(dossiers)),
        Finding::list("What is false", "The runs or the formulas refute these.", refuted),
        Finding::list(
            "What is left open",
            "The runs do not decide these.",
            with_verdict(dossiers, Verdict::Inconclusive),
        ),
        Finding::list("Slips in the text", slips, slips_in_the_text(dossiers)),
        Finding::sentence("The figures", of_figures(figures)),
    ];
    points.into_iter().flatten().collect()
}
