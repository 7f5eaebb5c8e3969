//! How the regulator changes with the dynamics.
//!
//! With L = A + BK, S = R + B'PB and dL = dA + dB K:
//!
//! dP = L' dP L + dL' P L + L' P dL  and  dK = -S⁻¹ (dB' P L + B' P dL + B' dP L).

use super::Lqr;
use crate::error::{Error, Result};
use crate::numerics::linalg::dense::{entries, inverse, side_by_side, symmetrized, transposed};
use crate::numerics::linalg::validate::check_matrix;
use crate::numerics::linalg::{Lyapunov, Matrix};

/// The most entries that a Jacobian may have: 800 MB.
const MAX_JACOBIAN: u64 = 100_000_000;

/// The derivatives of P and K in one direction.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Derivative {
    /// dP.
    pub cost_to_go: Matrix,
    /// dK.
    pub gain: Matrix,
}

impl Lqr {
    /// dP and dK as the dynamics move along (dA, dB).
    pub fn derivative(&self, da: &Matrix, db: &Matrix) -> Result<Derivative> {
        let (b, p, l) = (&self.problem.b.matrix(), self.cost_to_go(), self.closed_loop());
        check_matrix("dA", da, b.nrows(), b.nrows())?;
        check_matrix("dB", db, b.nrows(), b.ncols())?;
        let dl = da + db * self.gain();
        let source = 2.0 * symmetrized(&(dl.transpose() * p * l));
        let dp = Lyapunov::checked("A + BK", &transposed(l))?.solve(&source);
        let bracket = db.transpose() * p * l + b.transpose() * (p * dl + &dp * l);
        Ok(Derivative { gain: -(self.inverse_curvature()? * bracket), cost_to_go: dp })
    }

    /// Refuses a plant whose gain has too large a Jacobian.
    pub(crate) fn check_jacobian_size(&self) -> Result<()> {
        let (d, n) = self.gain().shape();
        let value = (n * d * n * (n + d)) as u64;
        if value > MAX_JACOBIAN {
            Err(Error::TooLarge { name: "the size of the gain's Jacobian", value, limit: MAX_JACOBIAN })
        } else {
            Ok(())
        }
    }

    /// J = d vec K / d vec [A, B], of size nd by n(n + d). `vec` stacks columns.
    ///
    /// Each row is the gradient of one entry of K, from one adjoint Lyapunov equation.
    pub fn gain_jacobian(&self) -> Result<Matrix> {
        let (b, p, l) = (&self.problem.b.matrix(), self.cost_to_go(), self.closed_loop());
        let (n, d) = (b.nrows(), b.ncols());
        self.check_jacobian_size()?;
        let lyapunov = Lyapunov::checked("A + BK", l)?;
        let s_inverse = self.inverse_curvature()?;
        let bs = b * &s_inverse;
        let (pbs, pl) = (p * &bs, p * l);
        let mut jacobian = Matrix::zeros(n * d, n * (n + d));
        for row in 0..n * d {
            let (input, state) = (row % d, row / d);
            // With s = S⁻¹eᵢ and Y = LYL' + Bs(Leⱼ)' + Leⱼ(Bs)', the gradient of Kᵢⱼ is
            // -(PLY + PBs eⱼ') in A, and that times K', less PLeⱼ s', in B.
            let source =
                Matrix::from_fn(n, n, |i, j| bs[(i, input)] * l[(j, state)] + bs[(j, input)] * l[(i, state)]);
            let mut in_a = -(&pl * lyapunov.solve(&source));
            for i in 0..n {
                in_a[(i, state)] -= pbs[(i, input)];
            }
            let direct = Matrix::from_fn(n, d, |i, j| pl[(i, state)] * s_inverse[(j, input)]);
            let in_b = &in_a * self.gain().transpose() - direct;
            for (column, value) in entries(&side_by_side(&in_a, &in_b)).into_iter().enumerate() {
                jacobian[(row, column)] = value;
            }
        }
        Ok(jacobian)
    }

    pub(crate) fn inverse_curvature(&self) -> Result<Matrix> {
        inverse(self.curvature()).ok_or(Error::IllConditioned { name: "R + B'PB" })
    }
}

/// J (CC' ⊗ RR') J': the covariance of J vec(R Z C') for a standard normal matrix Z.
pub(crate) fn propagate_covariance(jacobian: &Matrix, row_root: &Matrix, column_root: &Matrix) -> Matrix {
    let (rows, columns) = (row_root.nrows(), column_root.nrows());
    let mut root = Matrix::zeros(rows * columns, jacobian.nrows());
    for k in 0..jacobian.nrows() {
        let gradient = Matrix::from_fn(rows, columns, |i, j| jacobian[(k, i + j * rows)]);
        root.col_as_slice_mut(k).copy_from_slice(&entries(&(row_root.transpose() * gradient * column_root)));
    }
    root.transpose() * &root
}
