//! Each blocked routine against nalgebra's plain complex product, on both sides of every block
//! size.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::blocked::{Block, add_lower_product};
use super::triangular::solve_lower;
use super::*;
use crate::kernel::vector::normal;

const ORDERS: [usize; 6] = [1, 5, 32, 33, 67, 150];

fn random(rows: usize, columns: usize) -> DMatrix<Complex64> {
    let rng = &mut ChaCha8Rng::seed_from_u64((rows * 1000 + columns) as u64);
    DMatrix::from_fn(rows, columns, |_, _| Complex64::new(normal(rng), normal(rng)))
}

#[test]
fn adjoint_product_is_the_plain_one() {
    for (depth, rows, columns) in
        [(0, 3, 2), (3, 40, 41), (131, 7, 6), (40, 515, 9), (50, 2, 40), (300, 49, 13)]
    {
        let (left, right) = (random(depth, rows), random(depth, columns));
        assert!((adjoint_product(&left, &right) - left.adjoint() * &right).norm() < 1e-11);
    }
}

#[test]
fn cholesky_solves_definite_systems_and_refuses_indefinite_ones() {
    for order in ORDERS {
        // Half of the eigenvalues are 1e-8 of the rest.
        let root = random(order.div_ceil(2), order);
        let matrix = root.adjoint() * &root + DMatrix::identity(order, order).scale(1e-8);
        let right_side = &matrix * random(order, 1);
        let (mut factor, mut x) = (matrix.clone(), right_side.clone());
        assert!(cholesky(factor.as_mut_slice(), order, &|| false));
        cholesky_solve(factor.as_slice(), x.as_mut_slice());
        assert!((&matrix * x - &right_side).norm() < 1e-12 * right_side.norm());

        let mut indefinite = matrix;
        indefinite[(order - 1, order - 1)] = Complex64::from(-1e-3);
        assert!(!cholesky(indefinite.as_mut_slice(), order, &|| false));
    }
}

#[test]
fn a_real_gram_matrix_is_whitened_by_its_factor() {
    for order in ORDERS {
        let mut a = random(order, 2 * order + 9).map(|entry| entry.re);
        let mut gram = vec![0.0; order * order];
        add_lower_product((&mut gram, order), order, 1.0, Block::new(a.as_slice(), order));
        assert!(cholesky(&mut gram, order, &|| false));
        solve_lower(&gram, order, a.as_mut_slice());
        assert!((&a * a.transpose() - DMatrix::identity(order, order)).norm() < 1e-12);
    }
}

#[test]
fn lu_pivots_past_a_zero_diagonal_and_refuses_a_singular_matrix() {
    for order in &ORDERS[1..] {
        let (mut matrix, wanted, mut lu) =
            (random(*order, *order), random(*order, 1), Lu::default());
        matrix.fill_diagonal(Complex64::ZERO);
        assert!(lu.factor(*order, |i, j| matrix[(i, j)]));
        let mut x = &matrix * &wanted;
        lu.solve(x.as_mut_slice());
        assert!((x - wanted).norm() < 1e-10);
        matrix.fill_column(order - 2, Complex64::ZERO);
        assert!(!lu.factor(*order, |i, j| matrix[(i, j)]));
    }
}

#[test]
fn the_triangular_factor_keeps_every_length_when_columns_repeat() {
    for width in [2, 7, 24, 61] {
        let mut rows = random(width, 300).map(|entry| entry.re);
        rows.set_row(1, &rows.row(0).clone_owned());
        let tall = RowMatrix { width, entries: rows.as_slice().to_vec() };
        let upper = tall.clone().compressed(&|| false).unwrap();
        let x = DVector::from_fn(width, |i, _| (i as f64).cos());
        let length = DVector::from_vec(upper.apply(x.as_slice())).norm();
        assert_eq!(upper.height(), width);
        assert!((length / rows.tr_mul(&x).norm() - 1.0).abs() < 1e-13);
        let z = DVector::from_fn(300, |i, _| (i as f64).sin());
        assert!(
            (DVector::from_vec(tall.apply_transposed(z.as_slice())) - &rows * z).norm() < 1e-12
        );
    }
}

#[test]
fn a_shift_makes_a_singular_matrix_definite_unless_told_to_stop() {
    let root = random(40, 100).map(|entry| entry.re);
    let singular = root.tr_mul(&root);
    let factor = |stops| ShiftedCholesky::new(singular.as_slice(), 100, 1e-6, &|| stops);
    assert!(factor(false).unwrap().conditioning < 1e-10);
    assert!(factor(true).is_none());
}
