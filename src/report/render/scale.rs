//! The range and the ticks of an axis.

use crate::chart::Axis;
use crate::report::text::significant;

pub struct Scale {
    logarithmic: bool,
    /// The ends, after the logarithm if there is one.
    low: f64,
    high: f64,
}

pub struct Tick {
    /// From 0 to 1 along the axis.
    pub position: f64,
    /// Empty for a minor tick.
    pub label: String,
}

impl Scale {
    /// Covers the values that the axis can show, with `margin` of the range free at each end.
    pub fn new(axis: &Axis, values: impl Iterator<Item = f64>, margin: f64) -> Self {
        let transform = |value: f64| if axis.logarithmic { value.log10() } else { value };
        let shown = values.map(transform).filter(|value| value.is_finite());
        let [low, high] = axis.range.map_or_else(
            || {
                shown.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| {
                    [low.min(value), high.max(value)]
                })
            },
            |range| range.map(transform),
        );
        let [low, high] = if low <= high { [low, high] } else { [0.0, 1.0] };
        let pad =
            if high - low > 1e-12 * high.abs() { margin * (high - low) } else { (0.1 * high.abs()).max(0.1) };
        Self { logarithmic: axis.logarithmic, low: low - pad, high: high + pad }
    }

    /// From 0 to 1 inside the range. A logarithmic axis puts zero and less at minus infinity.
    pub fn position(&self, value: f64) -> f64 {
        let value = if self.logarithmic && !value.is_nan() { value.max(0.0).log10() } else { value };
        (value - self.low) / (self.high - self.low)
    }

    pub fn ticks(&self) -> Vec<Tick> {
        let mut ticks =
            if self.logarithmic && self.high - self.low > 0.7 { self.decades() } else { self.even_steps() };
        ticks.retain(|tick| (-1e-9..=1.0 + 1e-9).contains(&tick.position));
        ticks
    }

    fn decades(&self) -> Vec<Tick> {
        let span = self.high - self.low;
        let stride = (span / 8.0).ceil() as i32;
        let tick = |power: i32, digit: u8| {
            let value = f64::from(digit) * 10f64.powi(power);
            let label = match digit {
                1 | 2 | 5 if span < 2.3 => significant(value, 1),
                1 if power % stride == 0 => power_of_ten(power),
                _ => String::new(),
            };
            Tick { position: self.position(value), label }
        };
        let digits = if span > 8.0 { 1 } else { 9 };
        (self.low.floor() as i32..=self.high.floor() as i32)
            .flat_map(|power| (1..=digits).map(move |digit| tick(power, digit)))
            .collect()
    }

    fn even_steps(&self) -> Vec<Tick> {
        let [low, high] =
            [self.low, self.high].map(|end| if self.logarithmic { 10f64.powf(end) } else { end });
        let power = ((high - low) / 6.0).log10().floor();
        let step = [1.0, 2.0, 5.0]
            .into_iter()
            .find(|digit| (high - low) / (digit * 10f64.powf(power)) <= 7.0)
            .unwrap_or(10.0)
            * 10f64.powf(power);
        let tick = |index: u8| {
            let value = ((low / step).ceil() + f64::from(index)) * step + 0.0;
            let digits =
                (value.abs().max(step).log10().floor() - step.log10().floor()).min(15.0) as usize + 1;
            Tick { position: self.position(value), label: significant(value, digits) }
        };
        (0..9).map(tick).collect()
    }
}

fn power_of_ten(power: i32) -> String {
    let raise =
        |c: char| c.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻');
    format!("10{}", power.to_string().chars().map(raise).collect::<String>())
}
