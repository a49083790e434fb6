//! Decides how each metric is followed from move to move, and builds its tables.

use super::board::Board;
use super::form::Form;
use super::gauge::{Gauge, Misfit, Width};
use super::peaks::Peaks;
use super::table::View;
use crate::array::design::Design;

use crate::metric::Sense;
use crate::metric::build::Context;
use crate::metric::mask;
use crate::metric::pattern_error::Fit;
use crate::metric::worst::contexts;
use crate::pattern::fixed::{FixedSampler, Samples};
use crate::pattern::main_lobe::Rule;
use crate::pattern::region::AngularRegion;
use crate::pattern::segment::MaskSegment;
use crate::spec::goals::{MetricSpec, Region};
use crate::synthesis::setup::Setup;

/// The most columns times directions in all of a problem's tables: 512 MB.
const MOST_ENTRIES: usize = 1 << 25;
/// The most directions that are looked at to choose those of one table.
const MOST_LOOKS: f64 = 2e7;
/// Shares of the usual density of samples, to be tried until a table fits.
const DENSITIES: [f64; 3] = [1.0, 0.7, 0.5];

/// The parts of one metric, whose worst is its value. With none, it is measured in full.
#[derive(Clone, Default)]
pub(super) struct Reader {
    pub peaks: Vec<Peaks>,
    pub gauges: Vec<Box<dyn Gauge>>,
}

impl Reader {
    pub fn is_empty(&self) -> bool {
        self.peaks.is_empty() && self.gauges.is_empty()
    }
}

pub(super) struct Builder<'a> {
    setup: &'a Setup,
    board: &'a Board<'a>,
    anchor: Design,
    /// The entries that tables may yet take.
    room: usize,
}

impl<'a> Builder<'a> {
    /// For designs whose continuous variables are those of `point`.
    pub fn new(setup: &'a Setup, board: &'a Board<'a>, point: &[f64]) -> Self {
        Self { setup, board, anchor: board.anchor(point), room: MOST_ENTRIES }
    }

    /// `one_sided` is false for an equality, which a ranking by peaks does not serve.
    pub fn reader(&mut self, spec: Option<&MetricSpec>, sense: Sense, one_sided: bool) -> Reader {
        let array = &self.setup.array;
        let linear = array.common_pattern().is_some() && !self.setup.varied.own;
        let (mut reader, room) = (Reader::default(), self.room);
        let built = spec
            .filter(|_| linear)
            .and_then(|spec| self.add(spec, &Context::new(array, sense), room, &mut reader));
        if built.is_some() && (reader.peaks.is_empty() || (one_sided && sense == Sense::Minimize)) {
            return reader;
        }
        self.room = room;
        Reader::default()
    }

    /// Adds the parts of a metric, in tables of at most `share` entries.
    fn add(
        &mut self,
        spec: &MetricSpec,
        context: &Context,
        share: usize,
        reader: &mut Reader,
    ) -> Option<()> {
        let array = context.array;
        if let MetricSpec::Worst { of, over } = spec {
            let each = contexts(over, context);
            return each.iter().try_for_each(|one| self.add(of, one, share / each.len(), reader));
        }
        (!array.interrupt.is_set()).then_some(())?;
        let view =
            View::new(array, self.board, &self.anchor, context.beam, context.frequency_ratio);
        let (columns, elements) = (view.columns.len(), view.positions.len());
        let mut claim = |entries: usize| {
            self.room = self.room.checked_sub(entries).filter(|_| entries <= share)?;
            Some(())
        };
        let mut add_peaks =
            |stretches: &[MaskSegment], sample: &dyn Fn(&FixedSampler) -> Samples| {
                let samples = DENSITIES.iter().find_map(|&density| {
                    let sampler = view.sampler(density);
                    let looks: f64 =
                        stretches.iter().map(|each| sampler.candidates(&each.region)).sum();
                    let samples = (looks <= MOST_LOOKS).then(|| sample(&sampler))?;
                    claim(samples.directions.len() * columns).map(|()| samples)
                })?;
                reader.peaks.push(Peaks::new(&view, self.board, samples, stretches[0].sense));
                Some(())
            };
        let mut add_levels = |stretches: Vec<MaskSegment>| {
            let mut sides = stretches.chunk_by(|a, b| a.sense == b.sense);
            sides.try_for_each(|side| add_peaks(side, &|sampler| sampler.levels(side)))
        };
        let resolved = |region: &Region| AngularRegion::new(region, context.beam);
        let flat = |region: &Region| MaskSegment::level(resolved(region), Sense::Minimize);
        let gauge: Box<dyn Gauge> = match spec {
            MetricSpec::LevelDb { over } => return add_levels(over.iter().map(flat).collect()),
            MetricSpec::MaskDb { over, mask } => {
                return add_levels(mask::segments(mask, over, context).ok()?);
            }
            // The tables know only a main lobe that peaks near the beam.
            MetricSpec::SidelobeDb { .. }
            | MetricSpec::NullBeamwidthDeg { .. }
            | MetricSpec::BeamwidthDeg { .. }
                if Rule::of_metric(&array.start).twin =>
            {
                return None;
            }
            MetricSpec::SidelobeDb { over } => {
                return add_peaks(&[flat(over)], &|sampler| sampler.sidelobes(&resolved(over)));
            }
            MetricSpec::NullBeamwidthDeg { over } | MetricSpec::BeamwidthDeg { over } => {
                claim(2 * Width::MOST_SAMPLES * columns)?;
                let between_nulls = matches!(spec, MetricSpec::NullBeamwidthDeg { .. });
                Box::new(Width::new(&view, &resolved(over).require_cut().ok()?, between_nulls))
            }
            MetricSpec::PatternError { .. } => {
                let fit = Fit::new(spec, context).ok()?;
                claim(fit.directions.len() * columns)?;
                Box::new(Misfit::new(&view, &fit))
            }
            MetricSpec::Directivity
            | MetricSpec::DirectivityDbi
            | MetricSpec::Gain
            | MetricSpec::GainDbi
            | MetricSpec::Snr
            | MetricSpec::SnrDb => {
                claim(columns * columns + elements * elements)?;
                let noisy = matches!(spec, MetricSpec::Snr | MetricSpec::SnrDb);
                let noise = if noisy { &array.noise[..] } else { &[] };
                Box::new(Form::new(&view, noise, spec.is_in_decibels()))
            }
            _ => return None,
        };
        reader.gauges.push(gauge);
        Some(())
    }
}
