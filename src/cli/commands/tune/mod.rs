//! `lqac tune`.

mod plot;

use std::path::PathBuf;

use crate::compare::{Candidate, Search};
use crate::io::{AtomicFile, Problem};
use crate::report::parts::number;
use crate::simulate::{Algorithm, Summary};
use crate::{Scenario, Schedule, Settings};
use serde_json::{Value, json};

use crate::cli::failure::{Failure, Outcome};
use crate::cli::options::{Overrides, check_distinct, check_plot, regulation};
use crate::cli::output::{Format, Report, Show, Style, Table, progress, tell};
use crate::error::significant;

/// Find how much to explore: search Algorithm 1's constants for the least mean regret
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  lqac tune unstable --alpha 0 --runs 100 --plot tune.svg\n  \
    lqac tune examples/plant.toml --runs 20 --betas 0.5 --c-xs 1,10 --c-ks 3,10")]
pub struct Arguments {
    /// A built-in or a file. Its horizon is kept
    scenario: PathBuf,
    /// The taus to try [default: the scenario's times 1/16 to 2, and on while the best is at an edge]
    #[arg(long, value_name = "TAU,TAU", value_delimiter = ',')]
    taus: Vec<f64>,
    /// The betas to try
    #[arg(long, value_name = "BETA,BETA", value_delimiter = ',', default_value = "0.5,0.7,0.9")]
    betas: Vec<f64>,
    /// The alphas to try [default: the scenario's]
    #[arg(long, value_name = "ALPHA,ALPHA", value_delimiter = ',', allow_hyphen_values = true)]
    alphas: Vec<f64>,
    /// The values of c_x to try [default: the scenario's]
    #[arg(long, value_name = "C,C", value_delimiter = ',')]
    c_xs: Vec<f64>,
    /// The values of c_k to try [default: the scenario's]
    #[arg(long, value_name = "C,C", value_delimiter = ',')]
    c_ks: Vec<f64>,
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
        check_plot(self.plot.as_ref())?;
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
        let variants = self.variants(&scenario)?;
        let searches = variants.iter().map(|variant| self.search(variant)).collect::<Result<Vec<_>, _>>()?;
        let candidates: Vec<Candidate> = searches.iter().flat_map(Search::candidates).cloned().collect();
        let mut ranked: Vec<(&Search<'_>, &Candidate)> = searches
            .iter()
            .flat_map(|search| search.ranked().into_iter().map(move |each| (search, each)))
            .collect();
        ranked.sort_by(|(_, left), (_, right)| left.regret.mean.total_cmp(&right.regret.mean));
        let &(search, best) = ranked.first().ok_or(Failure::NothingEligible)?;
        if search.beyond_edge().is_some() {
            tell("notice", "the best tau is at the edge of the grid; --taus sets another");
        }
        if !best.schedule.is_covered() {
            tell(
                "notice",
                "the recommended schedule is outside the paper's theory, so its regions may cover less than they say",
            );
        }
        let own = scenario.settings();
        let chosen = settings_of(best, own)?;
        let rival = match ranked.get(1).filter(|_| constants(&chosen) == constants(own)) {
            Some((_, next)) => settings_of(next, own)?,
            None => own.clone(),
        };
        let confirmation = Confirmation::new(&scenario, [chosen, rival])?;
        if let Some(path) = &self.plot {
            AtomicFile::with_contents(path, plot::chart(search.candidates(), best).svg()?.as_bytes())?
                .commit()?;
        }
        let table = table(&candidates);
        if style.format == Format::Csv {
            tell("notice", confirmation.text());
        }
        let record = json!({ "candidates": table.json(), "recommended": describe(best), "confirmation": confirmation.json() });
        let report =
            Report::new(confirmation.text(), record).text(leaders(ranked.iter().map(|&(_, each)| each)));
        report.with_details(table.text()).with_csv(table).show(style)?;
        Ok(Outcome::Done)
    }

    /// The scenario with each combination of alpha, c_x and c_k.
    fn variants(&self, scenario: &Scenario) -> Result<Vec<Scenario>, Failure> {
        let (own, mut variants) = (scenario.settings(), Vec::new());
        let or = |given: &[f64], value: f64| if given.is_empty() { vec![value] } else { given.to_vec() };
        for alpha in or(&self.alphas, own.schedule().alpha()) {
            let schedule = Schedule::new(own.schedule().tau(), own.schedule().beta(), alpha)?;
            for c_x in or(&self.c_xs, own.state_limit()) {
                for c_k in or(&self.c_ks, own.gain_limit()) {
                    let settings =
                        own.clone().with_schedule(schedule).with_state_limit(c_x)?.with_gain_limit(c_k)?;
                    variants.push(scenario.clone().with_settings(settings)?);
                }
            }
        }
        Ok(variants)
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
        let grid = grid.chain([Ok(own)]).collect::<crate::Result<Vec<_>>>()?;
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

fn settings_of(candidate: &Candidate, base: &Settings) -> crate::Result<Settings> {
    let settings = base.clone().with_schedule(candidate.schedule);
    settings.with_state_limit(candidate.state_limit)?.with_gain_limit(candidate.gain_limit)
}

fn constants(settings: &Settings) -> (Schedule, [f64; 2]) {
    (settings.schedule(), [settings.state_limit(), settings.gain_limit()])
}

/// The first few of these, which with the recommendation fill about one screen.
fn leaders<'a>(ranked: impl Iterator<Item = &'a Candidate>) -> String {
    const SHOWN: usize = 10;
    let mut table = Table::new(&["tau", "beta", "alpha", "c_x", "c_k", "regret", "se", "q95", "err_ab"]);
    for Candidate { schedule, state_limit, gain_limit, regret, error, .. } in ranked.take(SHOWN) {
        let constants = [schedule.tau(), schedule.beta(), schedule.alpha(), *state_limit, *gain_limit];
        let results = [regret.mean, regret.se, regret.q95, error.mean];
        table.push(
            constants
                .map(|value| json!(value.to_string()))
                .into_iter()
                .chain(results.map(Value::from))
                .collect(),
        );
    }
    format!("The best settings, by their mean regret\n{}", table.text())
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
        "alpha",
        "c_x",
        "c_k",
    ]);
    for Candidate {
        schedule,
        regret,
        error,
        predicted_exploration,
        predicted_estimation,
        predicted_error,
        state_limit,
        gain_limit,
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
            schedule.alpha(),
            number(*state_limit),
            number(*gain_limit),
        ]));
    }
    table
}

fn describe(Candidate { schedule, regret, error, state_limit, gain_limit, .. }: &Candidate) -> Value {
    json!({
        "tau": schedule.tau(), "beta": schedule.beta(), "alpha": schedule.alpha(),
        "c_x": number(*state_limit), "c_k": number(*gain_limit),
        "regret": regret.mean, "regret_se": regret.se, "regret_q95": regret.q95, "err_ab": error.mean,
    })
}

impl Confirmation {
    fn new(scenario: &Scenario, settings: [Settings; 2]) -> crate::Result<Self> {
        let fresh = scenario.clone().with_seed(scenario.seed().wrapping_add(1));
        let [best, rival] =
            settings.map(|each| Candidate::new(&fresh.clone().with_settings(each.clone())?, each.schedule()));
        let (best, rival) = (best?, rival?);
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
        let named = |Candidate { schedule, state_limit, gain_limit, .. }: &Candidate| {
            let [tau, beta, alpha] = [schedule.tau(), schedule.beta(), schedule.alpha()];
            format!("--tau {tau} --beta {beta} --alpha {alpha} --c-x {state_limit} --c-k {gain_limit}")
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
