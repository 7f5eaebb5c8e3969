//! The eigenvalues of a small symmetric matrix, by Jacobi's rotations.

/// The method converges quadratically, and needs six sweeps or so.
const MAX_SWEEPS: usize = 30;

/// Rotates a symmetric matrix until it is diagonal, and the columns of `vectors` with it. Both are row-major.
pub(super) fn diagonalize(size: usize, matrix: &mut [f64], vectors: &mut [f64]) {
    let at = |i: usize, j: usize| i * size + j;
    for _ in 0..MAX_SWEEPS {
        let mut rotated = false;
        for [p, q] in (0..size).flat_map(|q| (0..q).map(move |p| [p, q])) {
            let off = matrix[at(p, q)];
            if off * off > 1e-30 * (matrix[at(p, p)] * matrix[at(q, q)]).abs() {
                let cotangent = (matrix[at(q, q)] - matrix[at(p, p)]) / (2.0 * off);
                let tangent =
                    1f64.copysign(cotangent) / (cotangent.abs() + (cotangent * cotangent + 1.0).sqrt());
                let cosine = 1.0 / (tangent * tangent + 1.0).sqrt();
                let turn = |entries: &mut [f64], first: usize, second: usize| {
                    let (x, y) = (entries[first], entries[second]);
                    (entries[first], entries[second]) =
                        (cosine * (x - tangent * y), cosine * (tangent * x + y));
                };
                for k in 0..size {
                    turn(matrix, at(k, p), at(k, q));
                    turn(vectors, at(k, p), at(k, q));
                }
                (0..size).for_each(|k| turn(matrix, at(p, k), at(q, k)));
                (matrix[at(p, q)], matrix[at(q, p)], rotated) = (0.0, 0.0, true);
            }
        }
        if !rotated {
            break;
        }
    }
}
