//! How often a claim is upheld when the whole experiment is repeated.

use super::Reproduction;
use crate::numerics::statistics::Interval;
use crate::{reproduce, verify};

/// The verdicts on one claim in the repeats.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Replication {
    /// The figure or the scenario, such as "Figure I.5" or "stable".
    pub subject: String,
    /// The topic of a figure's claim, or the title of a theorem.
    pub claim: &'static str,
    /// The verdict of each repeat.
    pub verdicts: Vec<&'static str>,
    /// The repeats in which it was reproduced, held, or was on its way to a far limit.
    pub upheld: usize,
}

impl Replication {
    /// The share of the repeats that upheld it, with an exact 95% interval.
    pub fn rate(&self) -> Interval {
        Interval::of_share(self.upheld, self.verdicts.len(), 0.95)
    }

    /// Counts one more repeat. Every repeat has the same claims in the same order.
    pub(super) fn add(all: &mut Vec<Self>, repeat: &Reproduction) {
        let one = |subject: String, claim, verdict, is_upheld: bool| Self {
            subject,
            claim,
            verdicts: vec![verdict],
            upheld: is_upheld.into(),
        };
        let of_figures = repeat.figures.iter().flat_map(|figure| {
            figure.findings.iter().map(|finding| {
                let verdict = finding.verdict();
                let is_upheld =
                    matches!(verdict, reproduce::Verdict::Reproduced | reproduce::Verdict::FarFromLimit);
                one(format!("Figure {}", figure.id), finding.topic, verdict.name(), is_upheld)
            })
        });
        let of_theorems = repeat.dossiers.iter().flat_map(|dossier| {
            let claims = dossier.claims.iter();
            claims.map(|claim| {
                one(
                    dossier.name.clone(),
                    claim.title,
                    claim.verdict.name(),
                    claim.verdict <= verify::Verdict::Converging,
                )
            })
        });
        for (index, new) in of_figures.chain(of_theorems).enumerate() {
            match all.get_mut(index) {
                Some(old) => {
                    old.verdicts.extend(new.verdicts);
                    old.upheld += new.upheld;
                }
                None => all.push(new),
            }
        }
    }
}
