//! `fixed`: K₀ for ever. It is what learning has to beat.

use super::Kind;
use crate::control::{Algorithm, Policy};
use crate::error::{Result, check_vector};
use crate::numerics::linalg::Matrix;
use crate::numerics::linalg::dense::apply;

pub(super) const KIND: Kind = Kind {
    algorithm: Algorithm::Fixed,
    constants: &[],
    build: |setup| Ok(Box::new(Fixed(setup.fallback.clone()))),
};

struct Fixed(Matrix);

impl Policy for Fixed {
    fn input(&mut self, state: &[f64], _: &[f64]) -> Result<Vec<f64>> {
        check_vector("the state", state, self.0.ncols())?;
        Ok(apply(&self.0, state))
    }

    fn learn(&mut self, _: &[f64], _: &[f64], _: &[f64]) -> Result<()> {
        Ok(())
    }

    fn gain(&self) -> Option<Matrix> {
        Some(self.0.clone())
    }
}
