//! An independent Riccati solver in 31 digits: policy iteration, with each Lyapunov equation
//! solved as a linear system in n² unknowns.

use faer::fx128 as Quad;
use lqac::Matrix;

type Rows = Vec<Vec<Quad>>;

fn build(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> Quad) -> Rows {
    (0..rows).map(|i| (0..columns).map(|j| entry(i, j)).collect()).collect()
}

fn product(left: &Rows, right: &Rows) -> Rows {
    build(left.len(), right[0].len(), |i, j| {
        (0..right.len()).fold(Quad::from(0.0), |sum, k| sum.add_accurate(left[i][k] * right[k][j]))
    })
}

fn sum(left: &Rows, right: &Rows) -> Rows {
    build(left.len(), left[0].len(), |i, j| left[i][j].add_accurate(right[i][j]))
}

fn transposed(matrix: &Rows) -> Rows {
    build(matrix[0].len(), matrix.len(), |i, j| matrix[j][i])
}

/// Gauss-Jordan elimination with partial pivoting.
fn solve(matrix: &Rows, right: &Rows) -> Rows {
    let size = matrix.len();
    let mut rows: Rows = matrix.iter().zip(right).map(|(left, right)| [&left[..], right].concat()).collect();
    for k in 0..size {
        let best = (k..size).max_by(|&i, &j| rows[i][k].0.abs().total_cmp(&rows[j][k].0.abs())).unwrap();
        rows.swap(k, best);
        let pivot: Vec<Quad> = rows[k].iter().map(|&entry| entry / rows[k][k]).collect();
        for row in &mut rows {
            let factor = row[k];
            row.iter_mut()
                .zip(&pivot)
                .for_each(|(entry, &above)| *entry = entry.sub_accurate(factor * above));
        }
        rows[k] = pivot;
    }
    rows.into_iter().map(|row| row[size..].to_vec()).collect()
}

/// The optimal gain, from one that stabilizes.
pub fn optimal_gain(matrices: [&Matrix; 4], start: &Matrix) -> Matrix {
    optimal_gain_with(matrices, &Matrix::zeros(start.ncols(), start.nrows()), start)
}

/// The same with a cross term N.
pub fn optimal_gain_with(matrices: [&Matrix; 4], cross: &Matrix, start: &Matrix) -> Matrix {
    let widen = |matrix: &Matrix| build(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)].into());
    let ([a, b, q, r], mut gain, n) = (matrices.map(widen), widen(start), start.ncols());
    for _ in 0..6 {
        let (l, stage) =
            (sum(&a, &product(&b, &gain)), sum(&q, &product(&transposed(&gain), &product(&r, &gain))));
        let mixed = product(&widen(cross), &gain);
        let stage = sum(&stage, &sum(&mixed, &transposed(&mixed)));
        let operator = build(n * n, n * n, |i, j| {
            Quad::from(f64::from(i == j)).sub_accurate(l[j / n][i / n] * l[j % n][i % n])
        });
        let flat = solve(&operator, &build(n * n, 1, |i, _| stage[i / n][i % n]));
        let bp = product(&transposed(&b), &build(n, n, |i, j| flat[i * n + j][0]));
        let negated = solve(&sum(&r, &product(&bp, &b)), &sum(&product(&bp, &a), &transposed(&widen(cross))));
        gain = build(negated.len(), n, |i, j| -negated[i][j]);
    }
    Matrix::from_fn(start.nrows(), n, |i, j| gain[i][j].0)
}
