//! The three hand-written routines that a dependency also offers, each against that dependency.

#![allow(dead_code, unused_imports, reason = "the library uses the rest of the files that are included here")]

#[path = "../../src/numerics/linalg/small/jacobi.rs"]
mod jacobi;
#[path = "../../src/numerics/linalg/small/lu.rs"]
mod lu;
#[path = "../../src/simulate/normal.rs"]
mod normal;
#[path = "../../src/numerics/linalg/small/rows.rs"]
mod rows;
#[path = "../../src/numerics/linalg/vectorized.rs"]
mod vectorized;

use std::hint::black_box;

use faer::linalg::solvers::Solve;
use lqac::Matrix;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::common::draw;
use crate::report;

/// The calls in one turn, which then lasts some milliseconds.
const CALLS: usize = 300;

/// A symmetric matrix, and its entries.
fn symmetric(size: usize) -> (Matrix, Vec<f64>) {
    let mut raw = vec![0.0; size * size];
    draw(&mut ChaCha8Rng::seed_from_u64(0), &mut raw);
    let matrix = Matrix::from_fn(size, size, |i, j| raw[i * size + j] + raw[j * size + i]);
    let entries = matrix.col_iter().flat_map(|column| column.iter().copied()).collect();
    (matrix, entries)
}

fn repeated<T>(work: impl Fn() -> T) -> impl Fn() {
    move || (0..CALLS).for_each(|_| drop(black_box(work())))
}

pub fn compare() {
    for size in [9, 12, 20, 32] {
        let (matrix, entries) = symmetric(size);
        let own = || {
            let (mut factors, mut right) = (entries.clone(), entries.clone());
            vectorized::vectorized(
                #[inline(always)]
                || lu::solve(size, &mut factors, [&mut right]),
            );
            right
        };
        let theirs = || matrix.partial_piv_lu().solve(&matrix);
        report(&format!("faer's LU over ours, {size}"), &repeated(theirs), &repeated(own));
    }
    for size in [2, 3, 4, 5, 6] {
        let (matrix, entries) = symmetric(size);
        let own = || {
            let mut vectors: Vec<f64> = (0..size * size).map(|k| f64::from(k % (size + 1) == 0)).collect();
            jacobi::diagonalize(size, &mut entries.clone(), &mut vectors);
            vectors
        };
        let theirs = || matrix.self_adjoint_eigen(faer::Side::Lower);
        report(&format!("faer's eigenvalues over ours, {size}"), &repeated(theirs), &repeated(own));
    }
    let (rng, block) = (|| ChaCha8Rng::seed_from_u64(0), || vec![0.0; 10_000]);
    let own = || {
        let mut block = block();
        normal::Normals::new(rng()).fill(block.iter_mut());
        block
    };
    report("rand_distr's normals over ours", &repeated(|| draw(&mut rng(), &mut block())[0]), &repeated(own));
}
