//! The gain's Jacobian, split between the two errors of Remark 2.

use super::Theory;
use crate::error::{Error, Result};
use crate::model::propagate_covariance;
use crate::numerics::linalg::Matrix;
use crate::numerics::linalg::dense::{block, identity, inverse, least_singular_value};

/// The most multiplications that one covariance of the gain may take: about a second.
const MAX_WORK: u64 = 10_000_000_000;

impl Theory {
    /// Corollary 1's matrix J ([-K'; I] ⊗ I), which is invertible exactly when A + BK is.
    ///
    /// With A + BK held, dK = -S⁻¹ dB' P L.
    pub fn gain_sensitivity(&self) -> Result<Matrix> {
        self.input_sensitivity(&identity(self.system.states()))
    }

    /// The same for dB = `root` dZ, in vec dZ.
    fn input_sensitivity(&self, root: &Matrix) -> Result<Matrix> {
        self.check_gain_work()?;
        let (n, d) = (self.system.states(), self.system.inputs());
        let pull = root.transpose() * self.lqr.cost_to_go() * self.lqr.closed_loop();
        let inverse = self.lqr.inverse_curvature()?;
        Ok(Matrix::from_fn(n * d, n * d, |i, j| -inverse[(i % d, j / n)] * pull[(j % n, i / d)]))
    }

    /// Corollary 1's matrix for the whitened error of B.
    pub(crate) fn whitened_gain_sensitivity(&self) -> Result<Matrix> {
        self.input_sensitivity(&(self.system.noise_root() / self.system.sigma()))
    }

    pub(crate) fn inverse_gain_sensitivity(&self) -> Result<Matrix> {
        let invertible = self.closed_loop_has_full_rank();
        inverse(&self.whitened_gain_sensitivity()?).filter(|_| invertible).ok_or(Error::SingularClosedLoop)
    }

    /// Whether A + BK has full rank, as Corollaries 1 and 4 assume.
    pub fn closed_loop_has_full_rank(&self) -> bool {
        let whitened = |matrix: &Matrix| match self.system.has_definite_noise() {
            true => self.whiten(&(matrix * self.system.noise_root())),
            false => matrix.clone(),
        };
        least_singular_value(&whitened(self.lqr.closed_loop())) > 1e-12 * whitened(self.system.a()).norm_max()
    }

    /// The part of the gain's covariance that the error in A + BK causes, given a root of the
    /// inverse of the states' Gram matrix.
    pub(super) fn closed_loop_gain_covariance(&self, state_whitener: &Matrix) -> Result<Matrix> {
        self.check_gain_work()?;
        let (n, d) = (self.system.states(), self.system.inputs());
        let jacobian = self
            .closed_loop_jacobian
            .get_or_init(|| Ok(block(&self.lqr.gain_jacobian()?, 0, 0, n * d, n * n)));
        Ok(propagate_covariance(
            jacobian.as_ref().map_err(Error::clone)?,
            self.system.noise_root(),
            state_whitener,
        ))
    }

    /// The multiplications in one covariance of the gain.
    pub(super) fn gain_work(&self) -> u64 {
        let (n, d) = (self.system.states() as u64, self.system.inputs() as u64);
        n * d * (n * n + n * d * d) * (n + n * d)
    }

    fn check_gain_work(&self) -> Result<()> {
        match self.gain_work() {
            ..=MAX_WORK => Ok(()),
            value => Err(Error::TooLarge {
                name: "the work of the gain's covariance (about n^4 d^2)",
                value,
                limit: MAX_WORK,
            }),
        }
    }
}
