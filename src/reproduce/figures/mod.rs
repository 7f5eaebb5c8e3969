//! The paper's figures as numbers, each with what the paper says of it and what the data show.

mod betas;
mod design;
mod long_horizon;
mod summary;

use super::data::{Data, Need, Plant};
use super::finding::{Finding, Verdict};
use crate::chart::{Chart, Panel};

pub struct Recipe {
    pub id: &'static str,
    pub in_paper: bool,
    title: &'static str,
    columns: usize,
    pub needs: fn() -> Vec<Need>,
    content: fn(&Data) -> crate::Result<Content>,
}

struct Content {
    panels: Vec<Panel>,
    findings: Vec<Finding>,
}

pub const FIGURES: &[Recipe] = &[
    Recipe {
        id: "1",
        in_paper: true,
        title: "The stable system, β = 0.5, α = 2",
        columns: 3,
        needs: || summary::needs(Plant::Stable),
        content: |data| summary::content(data, Plant::Stable),
    },
    Recipe {
        id: "I.1",
        in_paper: true,
        title: "The unstable system with the good K₀, β = 0.5, α = 2",
        columns: 3,
        needs: || summary::needs(Plant::Unstable),
        content: |data| summary::content(data, Plant::Unstable),
    },
    Recipe {
        id: "I.2",
        in_paper: true,
        title: "Early regret on the unstable system, β = 0.5, α = 0",
        columns: 3,
        needs: design::start_needs,
        content: design::start,
    },
    Recipe {
        id: "I.3",
        in_paper: true,
        title: "Regret beside Theorem 2, α = 0",
        columns: 5,
        needs: betas::regret_needs,
        content: betas::regret,
    },
    Recipe {
        id: "I.4",
        in_paper: true,
        title: "Coverage of the 95% regions, α = 0",
        columns: 5,
        needs: betas::coverage_needs,
        content: betas::coverage,
    },
    Recipe {
        id: "I.5",
        in_paper: true,
        title: "The stable system with no threshold on the state, α = 0",
        columns: 5,
        needs: design::threshold_needs,
        content: design::threshold,
    },
    Recipe {
        id: "I.6",
        in_paper: true,
        title: "The stable system with a tight and a loose limit on the gain, α = 0",
        columns: 5,
        needs: design::gain_limit_needs,
        content: design::gain_limit,
    },
    Recipe {
        id: "long-horizon",
        in_paper: false,
        title: "The stable system far beyond the paper's horizon, β = 0.5, α = 2",
        columns: 3,
        needs: long_horizon::needs,
        content: long_horizon::content,
    },
];

/// One figure, with a verdict on each thing that the paper says of it.
#[derive(Clone, Debug)]
pub struct Figure {
    pub(crate) id: &'static str,
    pub(crate) chart: Chart,
    pub(crate) findings: Vec<Finding>,
}

impl Recipe {
    pub fn draw(&self, data: &Data) -> crate::Result<Figure> {
        let Content { mut panels, findings } = (self.content)(data)?;
        for (panel, letter) in panels.iter_mut().zip('a'..) {
            panel.title = format!("({letter}) {}", panel.title);
        }
        let title =
            if self.in_paper { format!("Figure {}. {}", self.id, self.title) } else { self.title.into() };
        Ok(Figure { id: self.id, chart: Chart { title, columns: self.columns, panels }, findings })
    }
}

impl Figure {
    /// Its number in the paper, such as `I.2`.
    pub fn id(&self) -> &'static str {
        self.id
    }

    /// Its caption.
    pub fn title(&self) -> &str {
        &self.chart.title
    }

    /// What the paper says of it, and what was measured.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// The verdict on all of those together.
    pub fn verdict(&self) -> Verdict {
        Verdict::of(self.findings.iter().flat_map(|finding| &finding.tests))
    }
}
