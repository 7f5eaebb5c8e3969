//! `lqac tune`.

mod plot;

use std::path::PathBuf;

use lqac::io::{AtomicFile, Problem};
use lqac::simulate::{Algorithm, Candidate, Search, Summary};
use lqac::{Scenario, Schedule};
use serde_json::{Value, json};

use crate::failure::{Failure, Outcome};
use crate::options::{Overrides, check_distinct, regulation};
use crate::output::{Format, Report, Show, Style, Table, progress, significant, tell};

/// Find how much to explore: search tau and beta for the least mean regret
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  lqac tune unstable --alpha 0 --runs 100 --plot tune.svg\n  \
    lqac tune examples/plant.toml --runs 100 --betas 0.5 --max-error 0.05")]
pub struct Arguments {
    /// A built-in or a file. Its alpha and its horizon are kept
    scenario: PathBuf,
    /// The taus to try [default: the scenario's times 1/16 to 2, and on while the best is at an edge]
    #[arg(long, value_name = "TAU,TAU", value_delimiter = ',')]
    taus: Vec<f64>,
    /// The betas to try
    #[arg(long, value_name = "BETA,BETA", value_delimiter = ',', default_value = "0.5,0.7,0.9")]
    betas: Vec<f64>,
    /// Recommend only a setting whose mean Frobenius error of A and B is at most this
    #[arg(long, value_name = "ERROR")]
    max_error: Option<f64>,
    /// Write the trade-off as an SVG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    overrides: Overrides,
}

/// The recommendation against a rival, on a seed that the search did not see.
struct Confirmation {
    seed: u64,
    best: Candidate,
    rival: Candidate,
    difference: Summary,
}

impl Arguments {
    pub fn run(self, style: Style) -> Result<Outcome, Failure> {
        check_distinct([&self.scenario], &self.plot)?;
        let mut scenario = regulation(self.overrides.scenario(&self.scenario)?)?;
        if scenario.algorithm() == Algorithm::Auto {
            tell("notice", "auto has no schedule, so this tunes Algorithm 1 on the same plant");
            scenario = scenario.with_algorithm(Algorithm::Stepwise);
        }
        if !matches!(scenario.algorithm(), Algorithm::Stepwise | Algorithm::Doubling) {
            return Err(Problem::WrongType {
                key: "policy",
                expected: "stepwise or doubling: Thompson sampling and the others have no schedule to tune",
            }
            .into());
        }
        let search = self.search(&scenario)?;
        let (best, own) =
            (*search.ranked().first().ok_or(Failure::NothingEligible)?, scenario.settings().schedule());
        if search.beyond_edge().is_some() {
            tell("notice", "the best tau is at the edge of the grid; --taus sets another");
        }
        if !best.schedule.is_covered() {
            tell(
                "notice",
                "the recommended schedule is outside the paper's theory, so its regions may cover less than they say",
            );
        }
        let rival =
            if best.schedule == own { search.ranked().get(1).map_or(own, |next| next.schedule) } else { own };
        let confirmation = Confirmation::new(&scenario, best.schedule, rival)?;
        if let Some(path) = &self.plot {
            AtomicFile::with_contents(path, plot::chart(search.candidates(), best).svg()?.as_bytes())?
                .commit()?;
        }
        let table = table(search.candidates());
        if style.format == Format::Csv {
            tell("notice", confirmation.text());
        }
        let record = json!({ "candidates": table.json(), "recommended": describe(best), "confirmation": confirmation.json() });
        Report::new(confirmation.text(), record).text(table.text()).with_csv(table).show(style)?;
        Ok(Outcome::Done)
    }

    fn search<'a>(&self, scenario: &'a Scenario) -> Result<Search<'a>, Failure> {
        let own = scenario.settings().schedule();
        let taus = if self.taus.is_empty() {
            (-4..=1).map(|power| own.tau() * 2f64.powi(power)).collect()
        } else {
            self.taus.clone()
        };
        let grid = self
            .betas
            .iter()
            .flat_map(|&beta| taus.iter().map(move |&tau| Schedule::new(tau, beta, own.alpha())));
        let grid = grid.chain([Ok(own)]).collect::<lqac::Result<Vec<_>>>()?;
        let mut search = Search::new(scenario).with_max_error(self.max_error.unwrap_or(f64::INFINITY));
        progress::plan(grid.len() as u64);
        for schedule in grid {
            search.add(schedule.tau(), schedule.beta())?;
            progress::advance(1);
        }
        progress::working("extending the grid, and confirming the best".into());
        if self.taus.is_empty() {
            search.extend(&self.betas)?;
        }
        Ok(search)
    }
}

fn table(candidates: &[Candidate]) -> Table {
    let mut table = Table::new(&[
        "beta",
        "tau",
        "regret",
        "regret_se",
        "regret_q95",
        "predicted_exploration",
        "predicted_estimation",
        "err_ab",
        "predicted_err_ab",
        "diverged",
    ]);
    for Candidate {
        schedule,
        regret,
        error,
        predicted_exploration,
        predicted_estimation,
        predicted_error,
        ..
    } in candidates
    {
        table.push(json!([
            schedule.beta(),
            schedule.tau(),
            regret.mean,
            regret.se,
            regret.q95,
            predicted_exploration,
            predicted_estimation,
            error.mean,
            predicted_error,
            regret.undefined,
        ]));
    }
    table
}

fn describe(Candidate { schedule, regret, error, .. }: &Candidate) -> Value {
    json!({
        "tau": schedule.tau(), "beta": schedule.beta(), "alpha": schedule.alpha(),
        "regret": regret.mean, "regret_se": regret.se, "regret_q95": regret.q95, "err_ab": error.mean,
    })
}

impl Confirmation {
    fn new(scenario: &Scenario, best: Schedule, rival: Schedule) -> lqac::Result<Self> {
        let fresh = scenario.clone().with_seed(scenario.seed().wrapping_add(1));
        let (best, rival) = (Candidate::new(&fresh, best)?, Candidate::new(&fresh, rival)?);
        Ok(Self { seed: fresh.seed(), difference: best.regret_less(&rival), best, rival })
    }

    fn is_confirmed(&self) -> bool {
        self.best.regret.undefined == 0 && self.difference.mean + 2.0 * self.difference.se < 0.0
    }

    fn json(&self) -> Value {
        json!({
            "seed": self.seed, "recommended": describe(&self.best), "against": describe(&self.rival),
            "difference": self.difference.mean, "difference_se": self.difference.se, "confirmed": self.is_confirmed(),
        })
    }

    fn text(&self) -> String {
        let named = |Candidate { schedule, .. }: &Candidate| {
            format!("--tau {} --beta {}", schedule.tau(), schedule.beta())
        };
        let measured =
            |summary: &Summary| format!("{} ± {}", significant(summary.mean, 4), significant(summary.se, 2));
        format!(
            "Recommended: {}\nOn fresh noise (seed {}) its regret is {}, with error {}; {} has {}.\nThe difference, run by run, is {}: {}.",
            named(&self.best),
            self.seed,
            measured(&self.best.regret),
            significant(self.best.error.mean, 3),
            named(&self.rival),
            measured(&self.rival.regret),
            measured(&self.difference),
            if self.is_confirmed() {
                "a lower regret is confirmed"
            } else {
                "a lower regret is not confirmed"
            },
        )
    }
}
