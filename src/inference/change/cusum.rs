//! One CUSUM of log-likelihood ratios for each way in which the plant may change.

/// The shifts of a coefficient that are looked for, in noise deviations per typical regressor.
const SHIFTS: [f64; 8] = [0.1, -0.1, 0.25, -0.25, 0.6, -0.6, 1.5, -1.5];

/// The factors on the noise's deviation that are looked for.
const NOISE_FACTORS: [f64; 4] = [0.5, 0.8, 1.25, 2.0];

#[derive(Clone, Debug)]
pub(super) struct Cusums {
    /// Each regressor's mean (zero without an intercept) and its sum of squares about that.
    means: Vec<f64>,
    squares: Vec<f64>,
    /// For each state, each regressor and then the offset, each shift; then each noise factor.
    evidence: Vec<f64>,
    /// The transitions since each was last zero.
    ages: Vec<u64>,
}

/// The alternative with the most evidence.
pub(super) struct Leader {
    pub(super) alternative: Alternative,
    pub(super) evidence: f64,
    pub(super) age: u64,
}

pub(super) enum Alternative {
    /// In the equation of a state, the coefficient of a column of (x, u), or else the offset.
    Shift {
        state: usize,
        column: Option<usize>,
    },
    Noise {
        factor: f64,
    },
}

impl Cusums {
    pub(super) fn new(states: usize, columns: usize) -> Self {
        let count = states * (columns + 1) * SHIFTS.len() + NOISE_FACTORS.len();
        Self {
            means: vec![0.0; columns],
            squares: vec![0.0; columns],
            evidence: vec![0.0; count],
            ages: vec![0; count],
        }
    }

    /// J.
    pub(super) fn count(&self) -> usize {
        self.evidence.len()
    }

    /// Notes the regressors. `rate` is one over their number so far, or zero without an intercept.
    pub(super) fn track<'a>(&mut self, regressors: impl Iterator<Item = &'a f64>, rate: f64) {
        for ((mean, squares), value) in self.means.iter_mut().zip(&mut self.squares).zip(regressors) {
            let step = value - *mean;
            *mean += rate * step;
            *squares += step * (value - *mean);
        }
    }

    /// Adds the scores of one transition, whose error was multiplied by `shrink`. A quiet state's
    /// score is below a standard normal, so it is no evidence of less noise.
    pub(super) fn add<'a>(
        &mut self,
        regressors: impl Iterator<Item = &'a f64> + Clone,
        count: f64,
        scores: &[f64],
        quiet: &[bool],
        shrink: f64,
    ) {
        let mut sums = self.evidence.iter_mut().zip(&mut self.ages);
        let mut add = |log_ratio: f64| {
            if let Some((evidence, age)) = sums.next() {
                *evidence = (*evidence + log_ratio.min(1e300)).max(0.0);
                *age = (*age + 1) * u64::from(*evidence > 0.0);
            }
        };
        for score in scores {
            let columns = regressors.clone().zip(&self.means).zip(&self.squares);
            let scaled = columns.map(|((value, mean), squares)| {
                (value - mean) / (squares / count + f64::MIN_POSITIVE).sqrt()
            });
            for regressor in scaled.chain([1.0]) {
                for shift in SHIFTS {
                    // N(μ, 1) against N(0, 1), with a μ that is known before the error is.
                    let mean = shift * regressor * shrink;
                    add(mean * (score - 0.5 * mean));
                }
            }
        }
        for factor in NOISE_FACTORS {
            let (slope, level) = (0.5 * (1.0 - 1.0 / (factor * factor)), factor.ln());
            let counted = scores
                .iter()
                .zip(quiet)
                .filter(|(score, quiet)| !**quiet || (factor > 1.0 && score.abs() > 2.0));
            add(counted.map(|(score, _)| slope * score * score - level).sum());
        }
    }

    pub(super) fn leader(&self, threshold: f64) -> Option<Leader> {
        let over = self.evidence.iter().copied().enumerate().filter(|&(_, evidence)| evidence >= threshold);
        let (index, evidence) = over.max_by(|(_, left), (_, right)| left.total_cmp(right))?;
        let (size, pair) = (self.means.len(), index / SHIFTS.len());
        let alternative = match index.checked_sub(self.count() - NOISE_FACTORS.len()) {
            Some(factor) => Alternative::Noise { factor: NOISE_FACTORS[factor] },
            None => Alternative::Shift {
                state: pair / (size + 1),
                column: Some(pair % (size + 1)).filter(|&column| column < size),
            },
        };
        Some(Leader { alternative, evidence, age: self.ages[index] })
    }
}
