//! The paper's figures as numbers, each with what the paper says of it and what the data show.

mod betas;
mod data;
mod design;
mod finding;
mod long_horizon;
mod report;
mod summary;

use serde_json::json;

pub use data::{Plan, Scale};
pub use report::report;

use crate::cli::output::Table;
use crate::report::parts::{Chart, Panel};
use data::{Data, Need, Plant};
use finding::{Finding, Verdict};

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

pub struct Figure {
    pub id: &'static str,
    pub chart: Chart,
    pub findings: Vec<Finding>,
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
    pub fn file(&self, extension: &str) -> String {
        format!("figure-{}.{extension}", self.id)
    }

    fn verdict(&self) -> Verdict {
        Verdict::of(self.findings.iter().flat_map(|finding| &finding.tests))
    }

    /// Every plotted number. A cell that does not apply to a series is empty.
    pub fn numbers(&self) -> Table {
        let mut table = Table::new(&["panel", "series", "t", "value", "se", "low", "high", "undefined"]);
        let cell = |value: Option<f64>| value.map_or(json!(""), |value| json!(value));
        for (panel, letter) in self.chart.panels.iter().zip('a'..) {
            for (name, point) in
                panel.series.iter().flat_map(|series| series.points.iter().map(|point| (&series.name, point)))
            {
                let [low, high] = [0, 1].map(|side| cell(point.band.map(|band| band[side])));
                table.push(json!([
                    letter,
                    name,
                    point.x as u64,
                    point.y,
                    cell(point.se),
                    low,
                    high,
                    point.undefined
                ]));
            }
        }
        table
    }
}
