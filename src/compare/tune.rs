//! The search over exploration schedules. Every candidate meets the same noise.

use crate::error::Result;
use crate::model::Schedule;
use crate::numerics::linalg::dense::trace;
use crate::simulate::{Cancellation, Metric, Scenario, Simulation, Summary};

/// How often the grid may grow past an edge at which its best τ lies.
const MAX_EXTENSIONS: usize = 8;

/// One schedule, measured at the scenario's horizon.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Candidate {
    /// The schedule.
    pub schedule: Schedule,
    /// The safeguard Cₓ.
    pub state_limit: f64,
    /// The safeguard C_K.
    pub gain_limit: f64,
    /// Its regret. Diverged runs count as undefined.
    pub regret: Summary,
    /// The Frobenius error of [A, B].
    pub error: Summary,
    /// The finite-horizon regret of exploration.
    pub predicted_exploration: f64,
    /// That of estimation, where the theory gives one.
    pub predicted_estimation: Option<f64>,
    /// The root-mean-square error of [A, B], where the theory gives one.
    pub predicted_error: Option<f64>,
    regrets: Vec<f64>,
}

impl Candidate {
    /// Simulates the scenario under this schedule.
    pub fn new(scenario: &Scenario, schedule: Schedule) -> Result<Self> {
        Self::measure(scenario, schedule, &Cancellation::new())
    }

    fn measure(scenario: &Scenario, schedule: Schedule, cancellation: &Cancellation) -> Result<Self> {
        let (scenario, horizon) = (scenario.clone().with_schedule(schedule), scenario.horizon());
        let (theory, t, system) = (scenario.theory()?, horizon as f64, scenario.system());
        let predicted_exploration = theory.exploration_regret(t)?;
        let row_variance = theory.finite(t).map(|finite| trace(&finite.row_error_covariance()));
        let results = Simulation::new(&scenario)
            .at(&[horizon])
            .metrics(&[Metric::Regret, Metric::ErrAb])
            .cancellable(cancellation)
            .run()?;
        let [regrets, errors] =
            [Metric::Regret, Metric::ErrAb].map(|metric| results.values(horizon, metric).unwrap_or_default());
        Ok(Self {
            schedule,
            state_limit: scenario.settings().state_limit(),
            gain_limit: scenario.settings().gain_limit(),
            regret: Summary::of(&regrets),
            regrets,
            error: Summary::of(&errors),
            predicted_exploration,
            predicted_estimation: theory.estimation_regret(t).ok(),
            predicted_error: row_variance.ok().map(|variance| (system.states() as f64 * variance).sqrt()),
        })
    }

    /// Its regret less another's, run by run.
    pub fn regret_less(&self, other: &Self) -> Summary {
        Summary::of_differences(&self.regrets, &other.regrets)
    }
}

/// A grid of τ and β for Algorithm 1, at the scenario's α.
///
/// ```
/// let scenario = lqac::Scenario::stable().with_runs(40)?.with_horizon(500)?;
/// let mut search = lqac::simulate::Search::new(&scenario);
/// [0.25, 1.0].into_iter().try_for_each(|tau| search.add(tau, 0.5))?;
/// assert_eq!(search.ranked()[0].schedule.tau(), 0.25);
/// # Ok::<(), lqac::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Search<'a> {
    scenario: &'a Scenario,
    max_error: f64,
    candidates: Vec<Candidate>,
    cancellation: Cancellation,
}

impl<'a> Search<'a> {
    /// An empty grid.
    pub fn new(scenario: &'a Scenario) -> Self {
        Self { scenario, max_error: f64::INFINITY, candidates: Vec::new(), cancellation: Cancellation::new() }
    }

    /// Makes [`add`](Self::add) and [`extend`](Self::extend) fail soon after this is cancelled.
    pub fn cancellable(self, cancellation: &Cancellation) -> Self {
        Self { cancellation: cancellation.clone(), ..self }
    }

    /// Ranks only the candidates whose mean error of [A, B] is at most this.
    pub fn with_max_error(self, max_error: f64) -> Self {
        Self { max_error, ..self }
    }

    /// Simulates one more point, unless it has it.
    pub fn add(&mut self, tau: f64, beta: f64) -> Result<()> {
        let schedule = Schedule::new(tau, beta, self.scenario.settings().schedule().alpha())?;
        if self.candidates.iter().all(|candidate| candidate.schedule != schedule) {
            let place = self
                .candidates
                .partition_point(|other| [other.schedule.beta(), other.schedule.tau()] < [beta, tau]);
            self.candidates.insert(place, Candidate::measure(self.scenario, schedule, &self.cancellation)?);
        }
        Ok(())
    }

    /// All of them, by β and then τ.
    pub fn candidates(&self) -> &[Candidate] {
        &self.candidates
    }

    /// Those that never diverged and meet the limit on the error, from the least mean regret.
    pub fn ranked(&self) -> Vec<&Candidate> {
        let eligible = |candidate: &&Candidate| {
            candidate.regret.undefined == 0 && candidate.error.mean <= self.max_error
        };
        let mut ranked: Vec<&Candidate> = self.candidates.iter().filter(eligible).collect();
        ranked.sort_by(|left, right| left.regret.mean.total_cmp(&right.regret.mean));
        ranked
    }

    /// The next τ beyond the grid, if the best one lies at its edge or none is eligible.
    pub fn beyond_edge(&self) -> Option<f64> {
        let taus = || self.candidates.iter().map(|candidate| candidate.schedule.tau());
        let (least, greatest) = (taus().reduce(f64::min)?, taus().reduce(f64::max)?);
        match self.ranked().first().map_or(greatest, |best| best.schedule.tau()) {
            tau if tau == greatest => Some(2.0 * tau),
            tau if tau == least => Some(0.5 * tau),
            _ => None,
        }
    }

    /// Grows the grid at these β while its best τ is at an edge, at most eight times.
    pub fn extend(&mut self, betas: &[f64]) -> Result<()> {
        for _ in 0..MAX_EXTENSIONS {
            let Some(tau) = self.beyond_edge() else { break };
            betas.iter().try_for_each(|&beta| self.add(tau, beta))?;
        }
        Ok(())
    }
}
