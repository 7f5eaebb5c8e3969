//! The names of the built-in policies.

/// A built-in policy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    /// Algorithm 1.
    Stepwise,
    /// Algorithm 1 with [`Update::Doubling`](crate::control::Update::Doubling).
    Doubling,
    /// [`Thompson`](crate::control::Thompson) sampling, with its prior centred on the true [A, B].
    Thompson,
    /// [`Auto`](crate::Auto), which has no constants to tune.
    Auto,
    /// K₀ for ever. This and those below are [`Rival`](crate::control::Rival)s.
    Fixed,
    /// Certainty equivalence with no exploration.
    Greedy,
    /// Dean et al.'s certainty equivalence in epochs.
    Nominal,
    /// Abbasi-Yadkori and Szepesvári's optimism.
    Ofu,
    /// Abeille and Lazaric's Thompson sampling.
    Ts,
    /// Lale et al.'s optimism with early noise.
    Stabl,
    /// Bartos et al.'s intrinsic reward.
    IrLqr,
    /// Their certainty-equivalent baseline.
    CecPe,
    /// Abeille and Lazaric's Lagrangian optimism.
    Laglq,
    /// Mete, Singh and Kumar's reward-biased maximum likelihood.
    Rbmle,
    /// Lu and Mo's certainty equivalence with a circuit breaker.
    CircuitBreaker,
    /// Zhao, Dörfler, Chiuso and You's data-enabled policy optimization.
    Deepo,
    /// Cohen, Koren and Mansour's optimistic semidefinite program.
    Oslo,
    /// Dean et al.'s robust synthesis.
    Sls,
}

impl Algorithm {
    /// All of them.
    pub const ALL: &[Self] = &[
        Self::Stepwise,
        Self::Doubling,
        Self::Thompson,
        Self::Auto,
        Self::Fixed,
        Self::Greedy,
        Self::Nominal,
        Self::Ofu,
        Self::Ts,
        Self::Stabl,
        Self::IrLqr,
        Self::CecPe,
        Self::Laglq,
        Self::Rbmle,
        Self::CircuitBreaker,
        Self::Deepo,
        Self::Oslo,
        Self::Sls,
    ];

    /// The one with this name, in any letter case.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|known| name.replace('_', "-").eq_ignore_ascii_case(known.name()))
    }

    /// Whether it is one of the three in the paper.
    pub(crate) fn is_in_paper(self) -> bool {
        matches!(self, Self::Stepwise | Self::Doubling | Self::Thompson)
    }

    /// Whether a [`Controller`](crate::Controller) can run it. The others are for simulation.
    pub(crate) fn is_live(self) -> bool {
        matches!(self, Self::Stepwise | Self::Doubling | Self::Auto)
    }

    /// Its name followed by these constants, as in `ofu:step=0.1`.
    pub(crate) fn with_constants<'a>(self, constants: impl IntoIterator<Item = (&'a str, f64)>) -> String {
        constants.into_iter().fold(self.name().into(), |text: String, (name, value)| {
            format!("{text}:{name}={}", format!("{value:?}").trim_end_matches(".0"))
        })
    }

    /// Its name in a scenario file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Stepwise => "stepwise",
            Self::Doubling => "doubling",
            Self::Thompson => "thompson",
            Self::Auto => "auto",
            Self::Fixed => "fixed",
            Self::Greedy => "greedy",
            Self::Nominal => "nominal",
            Self::Ofu => "ofu",
            Self::Ts => "ts",
            Self::Stabl => "stabl",
            Self::IrLqr => "ir-lqr",
            Self::CecPe => "cec-pe",
            Self::Laglq => "laglq",
            Self::Rbmle => "rbmle",
            Self::CircuitBreaker => "circuit-breaker",
            Self::Deepo => "deepo",
            Self::Oslo => "oslo",
            Self::Sls => "sls",
        }
    }
}
