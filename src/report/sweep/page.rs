//! The plots and the page of a sweep.

use crate::error::Result;
use crate::report::page::{Block, Page, Tone};
use crate::report::plot::{Axis, BLUE, Chart, GREEN, GREY, Mark, Series, VERMILION};
use crate::report::words::metric_label;
use crate::spec::settings::Swept;
use crate::study::sweep::record::{PointStatus, Sweep, SweepPoint};

/// Past this many points, dots would hide their line.
const MOST_DOTS: usize = 60;

impl Sweep {
    /// The CSV, the plots and the page, by name.
    pub(crate) fn files(&self, png: bool) -> Result<Vec<(String, Vec<u8>)>> {
        let mut files = vec![("sweep.csv".to_owned(), self.csv()?)];
        files.extend(self.page().files("sweep.html", png)?);
        Ok(files)
    }

    fn page(&self) -> Page {
        let sound = self.complete && self.points.iter().all(|point| point.status.is_feasible());
        let mut blocks =
            vec![Block::Notice(if sound { Tone::Good } else { Tone::Caution }, self.headline())];
        let figures = self.shown_figures().map(|figure| {
            let values: Vec<f64> =
                self.points.iter().filter_map(|point| figure.of(point)).collect();
            let name = format!("sweep-{}", figure.key.replace('_', "-"));
            self.chart(&name, figure.label, &values)
                .with_all(self.designs("", |point| figure.of(point)))
        });
        blocks.push(Block::Charts(self.objective_chart().into_iter().chain(figures).collect()));
        blocks.extend(self.notes().into_iter().map(|note| Block::Notice(Tone::Caution, note)));
        let mut rows = self.rows();
        let header = rows.remove(0);
        blocks.extend([
            Block::Heading("Points".to_owned()),
            Block::Table { header, rows },
            Block::Folded("The problem".to_owned(), Box::new(Block::Code(self.problem.to_ron()))),
        ]);
        Page { title: format!("{}: sweep", self.name), blocks }
    }

    fn objective_chart(&self) -> Option<Chart> {
        let values: Vec<f64> = self.points.iter().filter_map(|point| point.value).collect();
        let metric = self.metric.as_ref().filter(|_| !values.is_empty())?;
        let label = metric_label(metric);
        let start = self.is_searched().then(|| {
            Series::new("starting design", Mark::Line, self.curve(|point| point.start_value))
                .colour(GREY)
        });
        let yardstick = self.yardstick().map(|(kind, is_bound)| {
            let name = if is_bound { format!("bound: {kind}") } else { kind.to_owned() };
            let curve = self.curve(|point| Some(point.yardstick()?.value));
            Series::new(name, Mark::Dashed, curve).colour(GREEN)
        });
        let chart = self.chart("sweep", &label, &values).with_all(start);
        Some(chart.with_all(self.designs("design", |point| point.value)).with_all(yardstick))
    }

    /// Empty axes for `values`, which go on a logarithmic scale if they are ratios over decades.
    fn chart(&self, name: &str, label: &str, values: &[f64]) -> Chart {
        let x = Axis::new(&self.quantity);
        let x = match self.problem.spec.sweep.as_ref().map(|range| (range.log, range.of)) {
            Some((true, _)) => x.log(),
            Some((_, Swept::Count)) => x.whole(),
            Some((_, Swept::BeamTheta | Swept::BeamPhi)) => x.degrees(),
            _ => x,
        };
        let least = values.iter().copied().fold(f64::INFINITY, f64::min);
        let is_ratio = least > 0.0 && !label.contains("(dB");
        let wide = is_ratio && values.iter().any(|&value| value > 100.0 * least);
        let y = if wide { Axis::new(label).log() } else { Axis::new(label) };
        Chart::new(name, label.split(" (").next().unwrap_or(label), x, y)
    }

    /// A line through the feasible designs, and rings at the others.
    fn designs(&self, name: &str, read: impl Fn(&SweepPoint) -> Option<f64>) -> [Series; 2] {
        let mark = if self.points.len() <= MOST_DOTS { Mark::LineAndDots } else { Mark::Line };
        let feasible = self.curve(|point| read(point).filter(|_| point.status.is_feasible()));
        let infeasible = self.points.iter().filter(|point| point.status == PointStatus::Infeasible);
        let rings = infeasible.filter_map(|point| Some((point.at, read(point)?)));
        [
            Series::new(name, mark, feasible).colour(BLUE),
            Series::new("infeasible", Mark::Rings, rings).colour(VERMILION),
        ]
    }

    /// Broken wherever a point has no value, or belongs to another shard.
    fn curve(&self, read: impl Fn(&SweepPoint) -> Option<f64>) -> Vec<(f64, f64)> {
        let mut curve = Vec::new();
        for run in self.points.chunk_by(|a, b| b.number.checked_sub(a.number) == Some(1)) {
            curve.extend(run.iter().map(|point| (point.at, read(point).unwrap_or(f64::NAN))));
            curve.push((f64::NAN, f64::NAN));
        }
        curve
    }
}
