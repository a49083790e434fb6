//! Rows that sample θ and φ, in any order, arranged as a grid.

use super::sheet::Sheet;
use crate::error::Result;

pub(super) const THETA: &[&str] = &["theta", "zenith", "zenithangle", "za"];
pub(super) const PHI: &[&str] = &["phi"];

/// One row's direction.
#[derive(Clone, Copy)]
pub(super) struct GridPoint<T> {
    pub theta_deg: f64,
    pub phi_deg: f64,
    pub line: usize,
    pub value: T,
}

/// `values` has φ running fastest.
pub(super) struct Grid<T> {
    pub theta_deg: Vec<f64>,
    pub phi_deg: Vec<f64>,
    pub values: Vec<T>,
}

/// Rounds away the last digits, which differ between angles that were converted or folded.
pub(super) fn snapped(angle_deg: f64) -> f64 {
    (angle_deg * 1e4).round() / 1e4 + 0.0
}

fn direction<T>(point: &GridPoint<T>) -> (f64, f64) {
    (point.theta_deg, point.phi_deg)
}

/// Sorts by θ and then φ, keeping the order of nodes in the same direction.
pub(super) fn sort<T>(points: &mut [GridPoint<T>]) {
    points
        .sort_by(|a, b| a.theta_deg.total_cmp(&b.theta_deg).then(a.phi_deg.total_cmp(&b.phi_deg)));
}

/// Refuses a direction that sorted `points` hold twice.
pub(super) fn check_distinct<T>(sheet: &Sheet, points: &[GridPoint<T>], help: &str) -> Result<()> {
    let Some([first, again]) = points.array_windows().find(|[a, b]| direction(a) == direction(b))
    else {
        return Ok(());
    };
    let (theta, phi) = direction(first);
    let message = format!("theta {theta}, phi {phi} is on line {} already", first.line);
    Err(sheet.error_at(again.line, message).help(help))
}

/// The grid of sorted `points`. Of several in one direction, the first stands.
pub(super) fn assemble<T: Copy>(sheet: &Sheet, mut points: Vec<GridPoint<T>>) -> Result<Grid<T>> {
    points.dedup_by_key(|point| direction(point));
    let mut phi_deg: Vec<f64> = points.iter().map(|point| point.phi_deg).collect();
    phi_deg.sort_by(f64::total_cmp);
    phi_deg.dedup();
    let mut theta_deg = Vec::new();
    for ring in points.chunk_by(|a, b| a.theta_deg == b.theta_deg) {
        let is_missing =
            |&(at, &phi): &(usize, &f64)| ring.get(at).is_none_or(|n| n.phi_deg != phi);
        if let Some((at, phi)) = phi_deg.iter().enumerate().find(is_missing) {
            let GridPoint { theta_deg: theta, line, .. } = ring[at.min(ring.len() - 1)];
            return Err(sheet
                .error_at(line, format!("the table has no row for theta {theta}, phi {phi}"))
                .help("give a row for every pair of its values of theta and phi"));
        }
        theta_deg.push(ring[0].theta_deg);
    }
    Ok(Grid { theta_deg, phi_deg, values: points.iter().map(|point| point.value).collect() })
}
