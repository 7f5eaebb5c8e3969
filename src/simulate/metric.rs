//! The names of what is measured.

macro_rules! metrics {
    ($($(#[$doc:meta])* $variant:ident = $name:literal,)*) => {
        /// A number measured in each run at each recorded time t. Regions are at the 95% level,
        /// and a coverage is 1 or 0 in each run.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Metric {
            $($(#[$doc])* $variant,)*
        }

        impl Metric {
            /// All of them.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// Its name in tables and on the command line.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

metrics! {
    /// The cost less the baseline's, summed over steps 1 to t. The baseline is u = Kx with no
    /// exploration, from the same x₀ and on the same system noise.
    Regret = "regret",
    /// The sum of (u - Kx)'S(u - Kx): regret without its martingale noise.
    Excess = "excess",
    /// Regret over Theorem 2's expression.
    RegretRatio = "regret_ratio",
    /// Regret over Corollary 2's expression.
    RegretRatioObservable = "regret_ratio_observable",
    /// Regret over tr(S) times the summed exploration variances.
    RegretRatioSum = "regret_ratio_sum",
    /// Whether a safeguard fired at t.
    FallbackNow = "fallback_now",
    /// How often a safeguard fired up to t.
    Fallbacks = "fallbacks",
    /// The Frobenius error of [A, B].
    ErrAb = "err_ab",
    /// The Frobenius error of A + BK, at the true K.
    ErrClosedLoop = "err_closed_loop",
    /// The Frobenius error of the gain before the safeguards.
    ErrK = "err_k",
    /// The Frobenius error of the gain after them.
    ErrKApplied = "err_k_applied",
    /// The spectral distance from I of the Gram matrix whitened by Dₜ.
    GramDeviation = "gram_deviation",
    /// The same, whitened by the expected Gram matrix.
    GramDeviationFinite = "gram_deviation_finite",
    /// Coverage of [A, B] by Corollary 3.
    CoverAb = "cover_ab",
    /// Coverage of K by Corollary 4, around the gain before the safeguards.
    CoverK = "cover_k",
    /// Coverage of Ax + Bu by Corollary 5.
    CoverMean = "cover_mean",
    /// Coverage of [A, B] by Theorem 3.
    CoverAbParametric = "cover_ab_parametric",
    /// Coverage of K by Corollary 1.
    CoverKParametric = "cover_k_parametric",
    /// Coverage of Ax + Bu by Theorem 4.
    CoverMeanParametric = "cover_mean_parametric",
    /// Corollary 3 with the expected Gram matrix.
    CoverAbFinite = "cover_ab_finite",
    /// Corollary 4 with the expected Gram matrix and the true Jacobian.
    CoverKFinite = "cover_k_finite",
    /// Coverage of the next state by the prediction region.
    CoverNext = "cover_next",
    /// Coverage of the next state by the naive prediction region.
    CoverNextNaive = "cover_next_naive",
    /// J(Kₜ)/J* - 1, for the gain in use and the mean cost J of a step. It is infinite, and so left
    /// out of a summary, if that gain does not stabilize the plant.
    Suboptimality = "suboptimality",
    /// The largest ‖x‖ up to t.
    LargestState = "largest_state",
}

impl Metric {
    /// The metric with this name.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|metric| metric.name() == name)
    }
}
