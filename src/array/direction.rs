//! Points and directions in space.

/// A point in wavelengths, or a unit vector.
pub(crate) type Vector = [f64; 3];

/// The unit vector at θ from +z and φ from +x toward +y.
pub(crate) fn direction(theta_deg: f64, phi_deg: f64) -> Vector {
    let (sin_theta, cos_theta) = sin_cos_deg(theta_deg);
    let (sin_phi, cos_phi) = sin_cos_deg(phi_deg);
    [sin_theta * cos_phi, sin_theta * sin_phi, cos_theta]
}

/// θ in [0°, 180°] and φ in [0°, 360°) of a unit vector.
pub(crate) fn angles_deg(u: Vector) -> (f64, f64) {
    let phi = u[1].atan2(u[0]).to_degrees().rem_euclid(360.0);
    (u[0].hypot(u[1]).atan2(u[2]).to_degrees(), if phi < 360.0 { phi } else { 0.0 })
}

/// Sine and cosine, exact at multiples of 90° so that symmetric arrays stay exactly symmetric.
pub(crate) fn sin_cos_deg(angle_deg: f64) -> (f64, f64) {
    let quarters = (angle_deg / 90.0).round();
    let (sin, cos) = (angle_deg - 90.0 * quarters).to_radians().sin_cos();
    match quarters.rem_euclid(4.0) as u8 {
        0 => (sin, cos),
        1 => (cos, 0.0 - sin),
        2 => (0.0 - sin, -cos),
        _ => (-cos, sin),
    }
}

pub(crate) fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub(crate) fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

pub(crate) fn add(a: Vector, b: Vector) -> Vector {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2]]
}

pub(crate) fn sub(a: Vector, b: Vector) -> Vector {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

pub(crate) fn scaled(a: Vector, factor: f64) -> Vector {
    a.map(|component| component * factor)
}

pub(crate) fn norm(a: Vector) -> f64 {
    dot(a, a).sqrt()
}

/// Two unit vectors that make a right-handed frame with the unit vector `axis` as its third.
pub(crate) fn frame(axis: Vector) -> (Vector, Vector) {
    let (theta, phi) = angles_deg(axis);
    (direction(theta + 90.0, phi), direction(90.0, phi + 90.0))
}
