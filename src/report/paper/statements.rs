//! The paper's main statements in this project's words, each with its formula in the notation of `mathml`.

use crate::simulate::Metric;
use crate::theory::Limit;

pub(super) struct Statement {
    pub(super) id: &'static str,
    pub(super) words: &'static str,
    pub(super) formula: &'static str,
    /// What its plot shows against time. Without one it is a Q-Q plot.
    pub(super) curve: Option<Metric>,
    /// The limit that says when it arrives, if it drops terms that vanish slowly.
    pub(super) limit: Option<Limit>,
}

pub(super) const NOTATION: &str = "<p>The plant is x⁺ = Ax + Bu + noise of variance σ², and a step costs x′Qx + u′Ru. K is the optimal gain, \
P its cost matrix, L = A + BK and S = R + B′PB. Algorithm 1 applies the optimal gain of its least-squares fit, and explores with noise of variance \
τ² t<sup>β−1</sup> log<sup>α</sup> t. A hat marks an estimate. G is the Gram matrix of z = (x, u), and J is the derivative of K in [A, B]. \
Regret is the cost above that of K on the same noise, summed over the steps.</p>\n";

pub(super) const THEOREMS: &[Statement] = &[
    Statement {
        id: "theorem-1",
        words: "The Gram matrix of the states and the inputs grows as a matrix that is known in advance. It grows as t along the \
                optimal feedback, and only as the summed exploration across it. D is the root of that matrix.",
        formula: "D _ t ^ { − 1 } G _ t D _ t ^ { − ⊤ } → I",
        curve: Some(Metric::GramDeviation),
        limit: Some(Limit::Gram),
    },
    Statement {
        id: "theorem-2",
        words: "In the long run all of the regret is the price of the exploration noise.",
        formula: "{ β regret _ t } over { τ ^ 2 tr ( S ) t ^ β log ^ α t } → 1",
        curve: Some(Metric::RegretRatio),
        limit: Some(Limit::Regret),
    },
    Statement {
        id: "theorem-3",
        words: "The error of the fit is normal, with the covariance that Theorem 1's matrix gives.",
        formula: "vec ( [ hat A − A , hat B − B ] D _ t ) → N ( 0 , σ ^ 2 I )",
        curve: None,
        limit: Some(Limit::Estimation),
    },
    Statement {
        id: "theorem-4",
        words: "The error of the predicted mean of the next state is normal. Its variance falls as 1/t, and has one part from the \
                state and one from the exploration noise w, in units of its own deviation.",
        formula: "{ sqrt t ( ( hat A − A ) x + ( hat B − B ) u ) } over \
                  sqrt { x ^ ⊤ { ( ∑ L ^ p L ^ { p ⊤ } ) } ^ { − 1 } x + β σ ^ 2 w ^ ⊤ w } → N ( 0 , I )",
        curve: None,
        limit: Some(Limit::Prediction),
    },
    Statement {
        id: "corollary-1",
        words: "The error of the gain is normal. In the limit it comes from the error in B alone, with A + BK known.",
        formula: "sqrt { { τ ^ 2 t ^ β log ^ α t } over { β σ ^ 2 } } { ( J ( [ − K , I ] ^ ⊤ ⊗ I ) ) } ^ { − 1 } vec ( hat K − K ) → N ( 0 , I )",
        curve: None,
        limit: Some(Limit::Gain),
    },
    Statement {
        id: "corollary-2",
        words: "Theorem 2 stays true with estimates in place of the true plant, so a run can forecast its own regret.",
        formula: "{ β regret _ t } over { τ ^ 2 tr ( R + hat B ^ ⊤ hat P hat B ) t ^ β log ^ α t } → 1",
        curve: Some(Metric::RegretRatioObservable),
        limit: Some(Limit::Regret),
    },
    Statement {
        id: "corollary-3",
        words: "The usual least-squares region for [A, B], from the run's own Gram matrix, has the right coverage under feedback.",
        formula: "σ ^ { − 2 } tr ( [ hat A − A , hat B − B ] G _ t { [ hat A − A , hat B − B ] } ^ ⊤ ) → χ _ { n ( n + d ) } ^ 2",
        curve: None,
        limit: None,
    },
    Statement {
        id: "corollary-4",
        words: "The region for the optimal gain that the delta method gives, with the derivative taken at the estimate, has the right coverage.",
        formula: "σ ^ { − 2 } vec { ( hat K − K ) } ^ ⊤ { ( hat J ( G _ t ^ { − 1 } ⊗ I ) hat J ^ ⊤ ) } ^ { − 1 } vec ( hat K − K ) → χ _ { n d } ^ 2",
        curve: None,
        limit: None,
    },
    Statement {
        id: "corollary-5",
        words: "The region for the mean of the next state, from the run's own data, has the right coverage.",
        formula: "{ { ‖ ( hat A − A ) x + ( hat B − B ) u ‖ } ^ 2 } over { σ ^ 2 z ^ ⊤ G _ t ^ { − 1 } z } → χ _ n ^ 2",
        curve: None,
        limit: None,
    },
];

/// Each identity's id and its formula.
pub(super) const IDENTITIES: &[[&str; 2]] = &[
    ["riccati", "P = Q + K ^ ⊤ R K + L ^ ⊤ P L , S K = − B ^ ⊤ P A"],
    ["fazel-lemma", "Q + F ^ ⊤ R F + { ( A + B F ) } ^ ⊤ P ( A + B F ) − P = { ( F − K ) } ^ ⊤ S ( F − K )"],
    ["regret-decomposition", "regret = ∑ { ( u − K x ) } ^ ⊤ S ( u − K x ) + ends + martingale"],
    [
        "state-expansion",
        "x _ t = ∑ _ p ( A + B K _ { t − 1 } ) ⋯ ( A + B K _ { p + 1 } ) ( B η _ p + ε _ p ) + start",
    ],
];

pub(super) const SOURCES: &str = "<p>The paper is Feicheng Wang and Lucas Janson, <cite>Exact Asymptotics for Linear Quadratic Adaptive Control</cite>, \
Journal of Machine Learning Research 22(265), 2021, and arXiv:2011.01364. Its sequel is arXiv:2202.05799. \
<b>The comparison is with the text of the arXiv version, because its images were not available.</b></p>\n";

pub(super) const SAMPLE_CODE: &str = "<h2>The authors' sample code</h2>
<p>Their code (github.com/Feicheng-Wang/LQAC_code, commit 2ad11e3) shows a regret ratio near 1, where this page shows less. It divides the regret by tr(S) times the \
summed exploration variances, and not by Theorem 2's leading term. Panel (b) of Figures 1 and I.1 draws both curves. The code also differs from the paper's text in these ways:</p>
<ul><li>It counts the first two samples twice, in the Gram matrix only.</li><li>It adds a ridge of 10<sup>−5</sup>.</li>
<li>Its safeguard tests the gain's Frobenius norm, and not the spectral norm.</li><li>It sets τ = 0.2.</li><li>It adds exploration noise to the baseline of regret.</li></ul>\n";
