//! The search over exploration schedules. Every candidate meets the same noise.

use lqac::simulate::{Metric, Simulation, Summary};
use lqac::{Scenario, Schedule};

use crate::failure::Failure;

/// How often the grid may grow past an edge at which its best tau lies.
const MAX_EXTENSIONS: usize = 8;

pub struct Candidate {
    pub schedule: Schedule,
    regrets: Vec<f64>,
    pub regret: Summary,
    /// The Frobenius error of [A, B].
    pub error: Summary,
    /// The finite-horizon regret of exploration and of estimation, and the root-mean-square error.
    pub predicted_exploration: f64,
    pub predicted_estimation: f64,
    pub predicted_error: f64,
}

impl Candidate {
    pub fn new(scenario: &Scenario, schedule: Schedule) -> lqac::Result<Self> {
        let (scenario, horizon) = (scenario.clone().with_schedule(schedule), scenario.horizon());
        let theory = scenario.theory()?;
        let finite = theory.finite(horizon as f64)?;
        let row_variance: f64 = finite.row_error_covariance().diagonal().column_vector().sum();
        let results =
            Simulation::new(&scenario).at(&[horizon]).metrics(&[Metric::Regret, Metric::ErrAb]).run()?;
        let [regrets, errors] =
            [Metric::Regret, Metric::ErrAb].map(|metric| results.values(horizon, metric).unwrap_or_default());
        Ok(Self {
            schedule,
            regret: Summary::of(&regrets),
            regrets,
            error: Summary::of(&errors),
            predicted_exploration: finite.regret(),
            predicted_estimation: theory.estimation_regret(horizon as f64)?,
            predicted_error: (scenario.system().states() as f64 * row_variance).sqrt(),
        })
    }

    /// Its regret less another's, run by run.
    pub fn regret_less(&self, other: &Self) -> Summary {
        Summary::of(
            &self.regrets.iter().zip(&other.regrets).map(|(own, other)| own - other).collect::<Vec<_>>(),
        )
    }
}

pub struct Search<'a> {
    pub scenario: &'a Scenario,
    pub max_error: f64,
    pub candidates: Vec<Candidate>,
}

impl Search<'_> {
    pub fn add(&mut self, tau: f64, beta: f64) -> lqac::Result<()> {
        let schedule = Schedule::new(tau, beta, self.scenario.settings().schedule().alpha())?;
        if self.candidates.iter().all(|candidate| candidate.schedule != schedule) {
            self.candidates.push(Candidate::new(self.scenario, schedule)?);
            let key = |candidate: &Candidate| [candidate.schedule.beta(), candidate.schedule.tau()];
            self.candidates.sort_by(|left, right| {
                key(left).partial_cmp(&key(right)).unwrap_or(std::cmp::Ordering::Equal)
            });
        }
        Ok(())
    }

    /// The eligible candidates, from the least mean regret.
    pub fn ranked(&self) -> Vec<&Candidate> {
        let eligible = |candidate: &&Candidate| {
            candidate.regret.undefined == 0 && candidate.error.mean <= self.max_error
        };
        let mut ranked: Vec<&Candidate> = self.candidates.iter().filter(eligible).collect();
        ranked.sort_by(|left, right| left.regret.mean.total_cmp(&right.regret.mean));
        ranked
    }

    pub fn best(&self) -> Result<&Candidate, Failure> {
        self.ranked().first().copied().ok_or(Failure::NothingEligible)
    }

    /// The next tau beyond the grid, if the best one lies at its edge or none is eligible.
    pub fn beyond_edge(&self) -> Option<f64> {
        let taus = || self.candidates.iter().map(|candidate| candidate.schedule.tau());
        let (least, greatest) = (taus().fold(f64::INFINITY, f64::min), taus().fold(0.0, f64::max));
        match self.best().map_or(greatest, |best| best.schedule.tau()) {
            tau if tau == greatest => Some(2.0 * tau),
            tau if tau == least => Some(0.5 * tau),
            _ => None,
        }
    }

    pub fn extend(&mut self, betas: &[f64]) -> lqac::Result<()> {
        for _ in 0..MAX_EXTENSIONS {
            let Some(tau) = self.beyond_edge() else { break };
            betas.iter().try_for_each(|&beta| self.add(tau, beta))?;
        }
        Ok(())
    }
}
