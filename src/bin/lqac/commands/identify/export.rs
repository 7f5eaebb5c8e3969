//! A fit as a scenario file, and as a plot.

use lqac::inference::Fit;
use lqac::io::ScenarioFile;
use lqac::linalg::{solve_lyapunov_transpose_right, spectral_norm, spectral_radius};
use lqac::{Cost, Lqr, Matrix, Scenario, Schedule, Settings, System};

use super::reading::Reading;
use crate::failure::Failure;
use crate::render::{Axis, Chart, Colour, Line, Panel, Point, Series};

const NOTE: &str = "\
# Fitted by lqac identify. States and inputs are deviations from the operating point.
# sigma is the root mean square of the states' noise, which the model takes to be equal and independent.
# tau is the spread of the logged inputs, and c_x the size of the state that this exploration gives.
";

/// The fitted plant, with controller settings in the units of its data.
pub fn scenario(reading: &Reading, fit: &Fit, cost: Cost) -> Result<String, Failure> {
    let data = reading.identifier.data();
    let (n, d) = (data.states(), data.inputs());
    let mean_diagonal = |matrix: &Matrix, first: usize, count: usize| {
        (first..first + count).map(|i| matrix[(i, i)]).sum::<f64>() / count as f64
    };
    let sigma = mean_diagonal(fit.noise_covariance(), 0, n).sqrt().max(1e-30);
    let tau = (mean_diagonal(&data.gram(), n, d) / data.transitions() as f64).sqrt();
    let system = System::new(fit.a(), fit.b())?.with_sigma(sigma)?;
    let lqr = Lqr::new(&system, &cost)?;
    let fallback =
        if spectral_radius(system.a()) < 1.0 - 1e-6 { Matrix::zeros(d, n) } else { lqr.gain().clone() };
    let shocks = sigma * sigma * Matrix::identity(n, n) + tau * tau * system.b() * system.b().transpose();
    let covariance = solve_lyapunov_transpose_right(lqr.closed_loop(), &shocks)?;
    let usual = Schedule::default();
    let settings = Settings::new(fallback)?
        .with_schedule(Schedule::new(tau, usual.beta(), usual.alpha())?)
        .with_state_limit((n as f64 * mean_diagonal(&covariance, 0, n)).sqrt())?
        .with_gain_limit((10.0 * spectral_norm(lqr.gain())).max(1000.0))?;
    Ok(format!("{NOTE}\n{}", ScenarioFile::format(&Scenario::new(system, cost, settings)?)))
}

/// For each state, the measurements against their one-step predictions, and the errors alone.
pub fn plot(reading: &Reading, fit: &Fit, level: f64) -> Result<String, Failure> {
    let data = reading.identifier.data();
    let (n, size) = (data.states(), data.states() + data.inputs());
    let first = data.transitions() + 1 - reading.recent.len() as u64;
    let predict = |row: &Vec<f64>| {
        let reach = match fit.prediction_region(&row[..n], &row[n..size], level) {
            Err(lqac::Error::Noiseless) => Matrix::zeros(n, 1),
            region => region?.interval_half_widths(),
        };
        Ok((fit.predict(&row[..n], &row[n..size])?, reach))
    };
    let predictions = reading.recent.iter().map(predict).collect::<lqac::Result<Vec<_>>>()?;
    let panel = |i: usize, errors_only: bool| {
        let (mut predicted, mut measured) = (Vec::new(), Vec::new());
        for (k, (row, (center, reach))) in reading.recent.iter().zip(&predictions).enumerate() {
            let (x, origin) = ((first + k as u64) as f64, if errors_only { center[i] } else { 0.0 });
            let middle = center[i] - origin;
            predicted.push(Point {
                band: Some([middle - reach[(i, 0)], middle + reach[(i, 0)]]),
                ..Point::at(x, middle)
            });
            measured.push(Point::at(x, row[size + i] - origin));
        }
        let name: String = reading.names[i].chars().take(30).collect();
        Panel {
            title: if errors_only { format!("{name}, less its prediction") } else { name.clone() },
            x: Axis::linear("transition"),
            y: Axis::linear(if errors_only { "error" } else { &name }),
            series: vec![
                Series::new(
                    &format!("predicted one step ahead, {}% band", (1000.0 * level).round() / 10.0),
                    Colour::BLUE,
                    Line::Solid,
                    predicted,
                ),
                Series::new("measured", Colour::BLACK, Line::Markers, measured),
            ],
        }
    };
    let panels = (0..n).flat_map(|i| [panel(i, false), panel(i, true)]).collect();
    Ok(Chart { title: "One-step predictions of the fit".into(), columns: 2, panels }.svg()?)
}
