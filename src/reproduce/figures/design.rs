//! Figures I.2, I.5 and I.6: what K₀ and the two safeguards do to regret.

use crate::Result;
use crate::simulate::{Algorithm, Metric, Metric::Regret};

use super::Content;
use super::betas::share_ranges;
use crate::chart::{Axis, Colour, Panel, Series};
use crate::reproduce::data::{BETAS, Data, Experiment, Need, Plant, Setting, time_axis};
use crate::reproduce::finding::{Estimate, Finding, Test, paired};

const REGRET: &[Metric] = &[Regret];

fn regret_panel(title: String, mut series: Vec<Series>, theory: &Experiment) -> Result<Panel> {
    series.extend(theory.regret_curves()?);
    Ok(Panel { title, x: time_axis(), y: Axis::log("regret so far"), series })
}

fn median(run: &Experiment) -> Estimate {
    run.final_quantile(Regret, 0.5)
}

fn starts() -> [Setting; 3] {
    let good = Setting::new(Plant::Unstable, 0.5, 0.0);
    [
        Setting { plant: Plant::UnstableBadStart, ..good },
        Setting { algorithm: Algorithm::Thompson, ..good },
        good,
    ]
}

pub fn start_needs() -> Vec<Need> {
    starts().map(|setting| setting.needing(REGRET)).into()
}

pub fn start(data: &Data) -> Result<Content> {
    let runs @ [bad, thompson, good] = starts().map(|setting| data.of(setting));
    let panel = |(run, title): (&Experiment, &str)| {
        let series = vec![
            run.mean("mean, 5-95% of runs", Colour::BLUE, Regret, 2),
            run.median_regret("median", Colour::VERMILION),
        ];
        regret_panel(title.into(), series, good)
    };
    let mut panels = runs
        .into_iter()
        .zip(["Bad K₀", "Thompson sampling", "Good K₀"])
        .map(panel)
        .collect::<Result<Vec<_>>>()?;
    share_ranges(&mut panels, runs.len());
    let early = |run: &Experiment| {
        let time = run.time_by(200);
        let shares = paired(&run.values(time, Regret), &run.values(run.horizon(), Regret), |early, whole| {
            early / whole
        });
        vec![Test::above(
            &format!("Median share of the regret that has accrued by t = {time}"),
            Estimate::quantile(&shares, 0.5),
            0.5,
        )]
    };
    let findings = vec![
        Finding {
            topic: "(a) bad K₀",
            claim: "Under the bad K₀, the first 200 steps or so cost more than all the rest.",
            tests: early(bad),
        },
        Finding {
            topic: "(b) Thompson sampling",
            claim: "Thompson sampling also runs up its regret in the first steps.",
            tests: early(thompson),
        },
        Finding {
            topic: "(c) good K₀",
            claim: "Under the good K₀ the regret is far lower.",
            tests: vec![
                Test::above(
                    "Median regret under the bad K₀, over that under the good one",
                    median(bad).over(median(good)),
                    2.0,
                ),
                Test::above("The same for Thompson sampling", median(thompson).over(median(good)), 2.0),
            ],
        },
    ];
    Ok(Content { panels, findings })
}

/// A change to the stable setting, beside that setting as it is, at each β.
struct Contrast<'a> {
    data: &'a Data,
    change: fn(Setting) -> Setting,
}

fn usual(beta: f64) -> Setting {
    Setting::new(Plant::Stable, beta, 0.0)
}

fn contrast_needs(change: fn(Setting) -> Setting) -> Vec<Need> {
    BETAS
        .into_iter()
        .flat_map(|beta| [change(usual(beta)), usual(beta)])
        .map(|setting| setting.needing(REGRET))
        .collect()
}

impl Contrast<'_> {
    fn panels(&self, changed_name: &str, usual_name: &str) -> Result<Vec<Panel>> {
        let panel = |beta: f64| {
            let sides = [
                (usual(beta), usual_name, Colour::BLUE),
                ((self.change)(usual(beta)), changed_name, Colour::VERMILION),
            ];
            let series = sides.into_iter().flat_map(|(setting, name, colour)| {
                let run = self.data.of(setting);
                [
                    run.mean(&format!("{name}: mean, 5-95%"), colour, Regret, 2),
                    run.median_regret(&format!("{name}: median"), colour),
                ]
            });
            regret_panel(format!("β = {beta}"), series.collect(), self.data.of(usual(beta)))
        };
        let mut panels = BETAS.into_iter().map(panel).collect::<Result<Vec<_>>>()?;
        share_ranges(&mut panels, BETAS.len());
        Ok(panels)
    }

    /// One test for each β, of the changed setting and the usual one.
    fn tests(&self, betas: &[f64], test: impl Fn(&str, &Experiment, &Experiment) -> Test) -> Vec<Test> {
        betas
            .iter()
            .map(|&beta| {
                test(
                    &format!("β = {beta}"),
                    self.data.of((self.change)(usual(beta))),
                    self.data.of(usual(beta)),
                )
            })
            .collect()
    }
}

fn without_threshold(setting: Setting) -> Setting {
    Setting { c_x: Some(f64::INFINITY), ..setting }
}

pub fn threshold_needs() -> Vec<Need> {
    contrast_needs(without_threshold)
}

pub fn threshold(data: &Data) -> Result<Content> {
    let contrast = Contrast { data, change: without_threshold };
    let tail = |run: &Experiment| run.final_quantile(Regret, 0.95);
    let ratios = BETAS.map(|beta| data.of(without_threshold(usual(beta)))).into_iter().flat_map(|run| {
        run.times(2).map(|time| run.summary(time, Regret)).map(|regret| regret.mean / regret.q95)
    });
    let extreme = ratios.fold(0.0, f64::max);
    let findings = vec![
        Finding {
            topic: "upper tail",
            claim: "Without the threshold, the 95% quantile of the regret is much higher.",
            tests: contrast.tests(&BETAS, |beta, free, held| {
                Test::above(
                    &format!("{beta}, ratio of that quantile without the safeguard to that with it"),
                    tail(free).over(tail(held)),
                    1.0,
                )
            }),
        },
        Finding {
            topic: "extreme runs",
            claim: "A few extreme runs lift the mean above the 95% quantile.",
            tests: vec![Test::seen_above(
                "The mean over that quantile, at the β and the time where it is largest",
                extreme,
                1.0,
            )],
        },
        Finding {
            topic: "typical run",
            claim: "The median without the threshold is much like the mean with it.",
            tests: contrast.tests(&BETAS, |beta, free, held| {
                Test::alike(&format!("{beta}, their ratio"), median(free).over(held.final_mean(Regret)))
            }),
        },
    ];
    Ok(Content { panels: contrast.panels("no threshold", "c_x = 1")?, findings })
}

fn with_loose_gain_limit(setting: Setting) -> Setting {
    Setting { c_k: Some(1000.0), ..setting }
}

pub fn gain_limit_needs() -> Vec<Need> {
    contrast_needs(with_loose_gain_limit)
}

pub fn gain_limit(data: &Data) -> Result<Content> {
    let contrast = Contrast { data, change: with_loose_gain_limit };
    let medians = |loose: &Experiment, tight: &Experiment| median(loose).over(median(tight));
    let means =
        |loose: &Experiment, tight: &Experiment| loose.final_mean(Regret).over(tight.final_mean(Regret));
    let both = |betas: &[f64], test: fn(&str, Estimate) -> Test| {
        let of_medians = contrast.tests(betas, |beta, loose, tight| {
            test(&format!("{beta}, median regret, loose over tight"), medians(loose, tight))
        });
        let of_means = contrast.tests(betas, |beta, loose, tight| {
            test(&format!("{beta}, mean regret, loose over tight"), means(loose, tight))
        });
        of_medians.into_iter().chain(of_means).collect()
    };
    let findings = vec![
        Finding {
            topic: "loose limit from β = 0.5",
            claim: "From β = 0.5 up, a limit of 1000 in place of 5 hardly changes the regret.",
            tests: both(&BETAS[2..], Test::alike),
        },
        Finding {
            topic: "loose limit below β = 0.5",
            claim: "Below β = 0.5 the loose limit seems to lower it.",
            tests: both(&BETAS[..2], |what, ratio| Test::below(what, ratio, 1.0)),
        },
    ];
    Ok(Content { panels: contrast.panels("c_k = 1000", "c_k = 5")?, findings })
}
