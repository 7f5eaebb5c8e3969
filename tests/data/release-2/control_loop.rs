//! A controller in a loop with a plant whose actuator saturates, and a limit on the position.

use lqac::inference::StateLimits;
use lqac::{Auto, Controller, Cost, Settings, System, mat};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

pub(crate) fn main() -> lqac::Result<()> {
    let plant = System::new(mat![[0.99, 0.1], [-0.2, 0.93]], mat![[0.01], [0.2]])?.with_sigma(0.1)?;
    let mut rng = ChaCha8Rng::seed_from_u64(1);

    let settings = Settings::new(mat![[0.0, 0.0]])?.with_auto(Auto::default());
    let mut controller = Controller::new(Cost::identity(2, 1)?, settings, 2)?;
    let limits = StateLimits::new().with(&[1.0, 0.0], 1.0)?.with(&[-1.0, 0.0], 1.0)?;

    let (mut state, mut warnings) = (vec![0.0, 0.0], 0);
    for _ in 0..2000 {
        let input = [controller.step(&state)?[0].clamp(-1.0, 1.0)];
        controller.applied(&input)?;
        // There is no region in the first few steps.
        if let Ok(region) = controller.prediction_region(&input, 0.99) {
            warnings += u32::from(!limits.allow(&region)?);
        }
        state =
            plant.next_state(&state, &input, &[rng.sample(StandardNormal), rng.sample(StandardNormal)])?;
    }

    let gain = controller.gain_region(0.95)?;
    for j in 0..2 {
        println!("K[{j}] = {:.3} ± {:.3}", gain.center()[(0, j)], gain.interval_half_widths()[(0, j)]);
    }
    println!("steps that might have left the limits: {warnings}");
    println!("regret by step 100000: {:.0}", controller.forecast_regret(1e5)?.summed);
    Ok(())
}
