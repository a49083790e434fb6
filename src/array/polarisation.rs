//! The polarisation in which the field on the beam is counted, where the elements differ in theirs.

use num_complex::Complex64;

/// A field in two orthogonal polarisations.
pub(super) type Field = [Complex64; 2];

pub(super) fn size([first, second]: Field) -> f64 {
    first.norm().hypot(second.norm())
}

/// `aᴴ b`.
pub(super) fn inner(a: Field, b: Field) -> Complex64 {
    a[0].conj() * b[0] + a[1].conj() * b[1]
}

fn sum(fields: impl Iterator<Item = Field>) -> Field {
    fields.fold([Complex64::ZERO; 2], |[a, b], [c, d]| [a + c, b + d])
}

/// The polarisation that holds most of the power of `fields`, and the share that it leaves: the
/// first eigenvector of their coherency matrix `Σ f fᴴ`.
pub(super) fn dominant(fields: &[Field]) -> (Field, f64) {
    let [a, d] = [0, 1].map(|part| fields.iter().map(|field| field[part].norm_sqr()).sum::<f64>());
    let b: Complex64 = fields.iter().map(|field| field[0] * field[1].conj()).sum();
    let half_gap = (0.5 * (a - d)).hypot(b.norm());
    let largest = 0.5 * (a + d) + half_gap;
    let vector = if a >= d { [(largest - d).into(), b.conj()] } else { [b, (largest - a).into()] };
    let rest = if largest > 0.0 { 1.0 - largest / (a + d) } else { 0.0 };
    // With no clear winner, rounding must not be what chooses.
    let first = fields.iter().copied().find(|&field| size(field) > 1e-12);
    let chosen = if half_gap > 1e-3 * largest { Some(vector) } else { first };
    let chosen = chosen.filter(|&field| size(field) > 0.0);
    (chosen.map_or([Complex64::ONE, Complex64::ZERO], unit), rest)
}

fn unit(field: Field) -> Field {
    field.map(|part| part / size(field))
}

/// The unit polarisation of the sum of `fields` under `weights`, or their dominant one if that sum
/// is below `least_share` of what it would be in phase. Its phase makes the plain sum real.
pub(super) fn reference(fields: &[Field], weights: &[Complex64], least_share: f64) -> Field {
    let fed: Vec<Field> = fields.iter().zip(weights).map(|(f, w)| f.map(|x| x * w)).collect();
    let (total, in_phase) = (sum(fed.iter().copied()), fed.iter().map(|&f| size(f)).sum::<f64>());
    let chosen = if size(total) > least_share * in_phase { unit(total) } else { dominant(&fed).0 };
    let plain = inner(chosen, sum(fields.iter().copied()));
    let phase = if plain.norm() > 1e-12 { plain.arg() } else { 0.0 };
    chosen.map(|part| part * Complex64::cis(phase))
}
