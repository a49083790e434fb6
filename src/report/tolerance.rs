//! The tables, the plots and the page of a tolerance study.

use crate::error::Result;
use crate::formats::display::{one_line, rounded};
use crate::report::csv::{self, Cell};
use crate::report::page::{Block, Page, Tone};
use crate::report::plot::{Axis, BLUE, Chart, GREEN, GREY, Mark, ORANGE, Series, VERMILION};
use crate::report::words::metric_label;
use crate::study::tolerance::record::{PatternSpread, Spread, Tolerance};
use crate::study::tolerance::statistics::{percentile, sorted};

fn cells<const N: usize>(texts: [&str; N]) -> Vec<String> {
    texts.map(str::to_owned).to_vec()
}

fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

impl Tolerance {
    fn spreads(&self) -> impl Iterator<Item = &Spread> {
        self.objective.iter().chain(&self.constraints).chain(&self.figures)
    }

    /// The copies and their errors, in words.
    pub(crate) fn headline(&self) -> String {
        let (errors, unit) =
            (self.problem.spec.errors.unwrap_or_default(), self.problem.spec.unit.symbol());
        let sizes = [
            ("excitation", 100.0 * errors.excitation_rms, "% rms".to_owned()),
            ("amplitude", 100.0 * errors.amplitude_rms, "% rms".to_owned()),
            ("phase", errors.phase_rms_deg, "° rms".to_owned()),
            ("position", errors.position_rms, format!(" {unit} rms")),
            ("failures", 100.0 * errors.failure_rate, "%".to_owned()),
            ("correlated over", errors.correlation_distance, format!(" {unit}")),
        ];
        let stated = sizes.iter().filter(|size| size.1 > 0.0);
        let stated: Vec<_> = stated
            .map(|(name, size, unit)| format!("{name} {}{unit}", rounded(*size, 6)))
            .collect();
        let ending = if self.complete { "" } else { "; interrupted" };
        let cut = &self.principal_cut.name;
        format!(
            "{} copies, seed {}; {}; lobes in {cut}{ending}",
            self.copies,
            self.seed,
            stated.join(", ")
        )
    }

    pub(crate) fn verdict(&self) -> Option<String> {
        let (share, error) = self.share_met.zip(self.share_met_error)?;
        let doubt = if error > 0.0 { format!(" ± {}", percent(error)) } else { String::new() };
        Some(format!("{}{doubt} of the copies meet the constraints", percent(share)))
    }

    /// The percentiles for people, under their headings.
    pub(crate) fn spread_rows(&self) -> Vec<Vec<String>> {
        let mut header = cells(["", "nominal", "1%", "5%", "median", "95%", "99%"]);
        header.extend(self.share_met.map(|_| "met".to_owned()));
        let row = |spread: &Spread| {
            let Spread { nominal, p1, p5, median, p95, p99, .. } = *spread;
            // Enough places to tell the percentiles apart, and not so many as to show rounding.
            let width = (p99 - p1).max(1e-4 * median.abs()).max(1e-6);
            let places = (1.0 - width.log10().floor()).clamp(1.0, 7.0);
            let shown = |value: f64| match value.is_finite() {
                true => format!(
                    "{:.*}",
                    places as usize,
                    (value * 10f64.powf(places)).round() / 10f64.powf(places) + 0.0
                ),
                false => String::new(),
            };
            let mut row = vec![one_line(&spread.label)];
            row.extend([nominal, p1, p5, median, p95, p99].map(shown));
            row.extend(self.share_met.map(|_| spread.share_met.map(percent).unwrap_or_default()));
            row
        };
        std::iter::once(header).chain(self.spreads().map(row)).collect()
    }

    /// The means for people, under their headings.
    pub(crate) fn expectation_rows(&self) -> Vec<Vec<String>> {
        let rows = self.expectations.iter().map(|mean| {
            let analytic = mean.analytic_db.map_or("none".to_owned(), |db| format!("{db:.3}"));
            vec![
                mean.label.clone(),
                analytic,
                format!("{:.3} ± {:.3}", mean.sample_db, mean.standard_error_db),
            ]
        });
        std::iter::once(cells(["From mean powers", "theory", "copies"])).chain(rows).collect()
    }

    /// The CSV tables, the plots and the page, by name.
    pub(crate) fn files(&self, png: bool) -> Result<Vec<(String, Vec<u8>)>> {
        let mut files = vec![
            ("tolerance.csv".to_owned(), self.spread_csv()?),
            ("tolerance-copies.csv".to_owned(), self.copies_csv()?),
            ("tolerance-pattern.csv".to_owned(), self.pattern_csv()?),
        ];
        files.extend(self.page().files("tolerance.html", png)?);
        Ok(files)
    }

    fn spread_csv(&self) -> Result<Vec<u8>> {
        let header = [
            "key",
            "label",
            "nominal",
            "count",
            "mean",
            "min",
            "p1",
            "p5",
            "median",
            "p95",
            "p99",
            "max",
            "share_met",
        ];
        let row = |s: &Spread| {
            let numbers = [
                s.nominal,
                s.count as f64,
                s.mean,
                s.min,
                s.p1,
                s.p5,
                s.median,
                s.p95,
                s.p99,
                s.max,
                s.share_met.unwrap_or(f64::NAN),
            ];
            [s.key.as_str(), &s.label]
                .map(Cell::from)
                .into_iter()
                .chain(numbers.map(Cell::from))
                .collect()
        };
        csv::table(&header, self.spreads().map(row))
    }

    fn copies_csv(&self) -> Result<Vec<u8>> {
        let header: Vec<&str> =
            ["copy"].into_iter().chain(self.spreads().map(|s| s.key.as_str())).collect();
        let row = |index: usize| {
            let values = self.spreads().map(|spread| spread.values[index]);
            [index as f64 + 1.0].into_iter().chain(values).map(Cell::from).collect()
        };
        csv::table(&header, (0..self.copies).map(row))
    }

    fn pattern_csv(&self) -> Result<Vec<u8>> {
        let header = [
            "off_beam_deg",
            "theta_deg",
            "phi_deg",
            "nominal_db",
            "expected_db",
            "background_db",
            "mean_db",
            "p5_db",
            "p95_db",
        ];
        let row = |p: &PatternSpread| {
            let [expected, background] =
                [p.expected_db, p.background_db].map(|db| db.unwrap_or(f64::NAN));
            [
                p.off_beam_deg,
                p.theta_deg,
                p.phi_deg,
                p.nominal_db,
                expected,
                background,
                p.mean_db,
                p.p5_db,
                p.p95_db,
            ]
            .map(Cell::from)
            .to_vec()
        };
        csv::table(&header, self.pattern.iter().map(row))
    }

    fn page(&self) -> Page {
        let table = |mut rows: Vec<Vec<String>>| Block::Table { header: rows.remove(0), rows };
        let tone = match self.share_met {
            Some(share) if share < 0.5 => Tone::Bad,
            Some(share) if share < 0.95 => Tone::Caution,
            _ => Tone::Good,
        };
        let mut blocks = Vec::from_iter(self.verdict().map(|verdict| Block::Notice(tone, verdict)));
        blocks.extend([
            Block::Text(self.headline()),
            table(self.spread_rows()),
            table(self.expectation_rows()),
        ]);
        blocks.extend(self.warnings.iter().map(|note| Block::Notice(Tone::Caution, note.clone())));
        blocks.extend([
            Block::Charts(
                [self.pattern_chart()]
                    .into_iter()
                    .chain(self.spreads().filter_map(histogram))
                    .collect(),
            ),
            Block::Folded("The problem".to_owned(), Box::new(Block::Code(self.problem.to_ron()))),
        ]);
        Page { title: format!("{}: tolerance", self.name), blocks }
    }

    /// A line would hide the expected pattern, which it follows, so beside that it is a few dots.
    fn mean_series(&self) -> Series {
        const DOTS: usize = 72;
        let points = self.pattern.iter().map(|point| (point.off_beam_deg, point.mean_db));
        if self.pattern.iter().all(|point| point.expected_db.is_none()) {
            return Series::new("mean", Mark::Line, points).colour(BLUE);
        }
        let dots = points.step_by((self.pattern.len() / DOTS).max(1));
        Series::new("mean", Mark::Rings, dots).colour(VERMILION)
    }

    fn pattern_chart(&self) -> Chart {
        let means = sorted_levels(&self.pattern, |point| point.mean_db);
        let low = percentile(&means, 15.0);
        let floor = (10.0 * ((low - 15.0) / 10.0).floor()).clamp(-120.0, -30.0);
        let highest = sorted_levels(&self.pattern, |point| point.p95_db.max(point.mean_db)).pop();
        let top = 5.0 * (highest.unwrap_or(0.0).max(0.0) / 5.0).floor() + 5.0;
        let curve = |name: &str, mark: Mark, colour, read: fn(&PatternSpread) -> Option<f64>| {
            let points =
                self.pattern.iter().filter_map(|point| Some((point.off_beam_deg, read(point)?)));
            Series::new(name, mark, points).colour(colour)
        };
        let (x, y) = (
            Axis::new("Angle from the beam (°)").degrees(),
            Axis::new("Level (dB)").range(floor, top),
        );
        let ends = self.pattern.first().zip(self.pattern.last());
        let x = ends
            .into_iter()
            .fold(x, |x, (first, last)| x.range(first.off_beam_deg, last.off_beam_deg));
        Chart::new("tolerance-pattern", "Pattern under errors", x, y)
            .with_all([
                curve("nominal", Mark::Line, GREY, |point| Some(point.nominal_db)),
                curve("5% to 95%", Mark::Line, ORANGE, |point| Some(point.p95_db)),
                curve("", Mark::Line, ORANGE, |point| Some(point.p5_db)),

                curve("expected", Mark::Line, BLUE, |point| point.expected_db),
                curve("background", Mark::Dashed, GREEN, |point| point.background_db),
            ])
            .with(self.mean_series())
            .caption("Power in the principal cut, relative to the nominal peak. At each angle, nine copies in ten lie between the orange lines.")
    }
}

fn sorted_levels(pattern: &[PatternSpread], read: fn(&PatternSpread) -> f64) -> Vec<f64> {
    sorted(pattern.iter().map(read))
}

/// The nominal value and the limit are marked unless they are so far off as to crush the bars.
fn histogram(spread: &Spread) -> Option<Chart> {
    let bars = Some(spread.histogram()).filter(|bars| !bars.is_empty())?;
    let near = |value: &f64| (value - spread.median).abs() <= 3.0 * (spread.max - spread.min);
    let mark = |name: &str, value: Option<f64>, colour| {
        value.filter(near).map(|x| Series::vertical(name, x).colour(colour))
    };
    let name = format!("tolerance-{}", spread.key.replace('_', "-"));
    let title = spread.label.split(" (").next().unwrap_or_default();
    let quantity = match spread.label.ends_with(')') {
        true => spread.label.clone(),
        false => {
            metric_label(spread.label.split(['≤', '≥', '=']).next().unwrap_or_default().trim_end())
        }
    };
    Some(
        Chart::new(&name, title, Axis::new(quantity), Axis::new("Copies (%)"))
            .with(Series::new("", Mark::Bars, bars).colour(BLUE))
            .with_all(mark("nominal", Some(spread.nominal), GREEN))
            .with_all(mark("limit", spread.limit, VERMILION)),
    )
}
