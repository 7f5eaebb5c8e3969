//! Deliberate mistakes, as negative controls.

mod wrap;

macro_rules! slips {
    ($($(#[doc = $doc:literal])* $variant:ident = $name:literal in $claims:expr,)*) => {
        /// A mistake to put into the statements before checking them. The checks must then fail, on
        /// any scenario where the mistake makes a difference and the runs have settled.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Slip {
            $($(#[doc = $doc])* $variant,)*
        }

        impl Slip {
            /// All of them.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// Its name on the command line.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            /// The mistake, in a sentence.
            pub fn description(self) -> &'static str {
                match self {
                    $(Self::$variant => concat!($($doc),*).trim(),)*
                }
            }

            /// The ids of the claims that it changes.
            pub fn claims(self) -> &'static [&'static str] {
                match self {
                    $(Self::$variant => &$claims,)*
                }
            }
        }
    };
}

slips! {
    /// The summed exploration variance loses its factor 1/β.
    DroppedBeta = "dropped-beta" in
        ["theorem-1", "theorem-2", "theorem-3", "theorem-4", "corollary-1", "corollary-2", "remark-1", "remark-2", "lemma-12", "lemma-13"],
    /// σ stands where σ² should.
    SigmaForVariance = "sigma-for-variance" in
        ["theorem-3", "corollary-3", "corollary-4", "corollary-5", "remark-1", "remark-2", "remark-3", "beta-one", "prediction-region", "chosen-input"],
    /// The factors of a Kronecker product change places.
    TransposedKronecker = "transposed-kronecker" in ["corollary-1", "corollary-3", "remark-1", "beta-one"],
    /// A chi-squared law gets the degrees of freedom of another of the paper's regions.
    WrongFreedom = "wrong-freedom" in
        ["corollary-3", "corollary-4", "corollary-5", "remark-1", "beta-one", "prediction-region", "chosen-input"],
    /// Remark 2 as printed, with Cₜ^(1/2) to the left of the closed-loop error.
    RootOnLeft = "root-on-left" in ["remark-2"],
    /// Theorem 4 extended as its text says, by adding σ² to the bracket and not t σ².
    AddedSigmaSquared = "added-sigma-squared" in ["theorem-4-next-state"],
    /// The error of B divided by log^(α/2) t, as the captions say, and not multiplied.
    DividedByLog = "divided-by-log" in ["remark-2"],
    /// Lemma 19 as printed, with t^(1-β) in the exploration variance.
    NoiseExponent = "noise-exponent" in ["lemma-19"],
    /// A C_K at 95% of ‖K‖, like the one in the caption of Figure I.1.
    LowGainLimit = "low-gain-limit" in ["safeguards"],
    /// Every error is said to fall as fast as that of A + BK.
    FastRate = "fast-rate" in ["proposition-1", "proposition-2", "proposition-3"],
    /// The gain is taken for u = -Kx.
    FlippedGain = "flipped-gain" in ["riccati", "state-expansion"],
    /// S = R + B'PB loses its R.
    DroppedInputWeight = "dropped-input-weight" in ["fazel-lemma", "regret-decomposition"],
}

impl Slip {
    /// Whether the paper's own text makes this mistake.
    pub fn is_in_the_text(self) -> bool {
        matches!(
            self,
            Self::RootOnLeft
                | Self::AddedSigmaSquared
                | Self::DividedByLog
                | Self::NoiseExponent
                | Self::LowGainLimit
        )
    }
}
