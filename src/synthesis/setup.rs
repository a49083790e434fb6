//! A study with all its parts built and checked against one another.

use std::sync::Arc;

use crate::array::design::Design;
use crate::array::direction::Vector;
use crate::array::geometry::{self, Shape};
use crate::array::symmetry::Motion;
use crate::error::{Error, Result};
use crate::kernel::interrupt::Interrupt;
use crate::metric::build::Context;
use crate::metric::criterion::{ConstraintFunction, Limit, ObjectiveFunction};
use crate::metric::{Metric, Sense};
use crate::model::antenna::Antenna;
use crate::model::array_model::ArrayModel;
use crate::problem::Problem;
use crate::search::Driver;
use crate::spec::goals::MetricSpec;
use crate::spec::{Spec, Symmetry};
use crate::study::Study;
use crate::transform::space::Space;
use crate::transform::varied::Varied;

/// The objective and the constraints, with the buffers that one thread needs to measure them.
#[derive(Clone)]
pub(crate) struct Criteria {
    pub objective: Option<ObjectiveFunction>,
    /// The problem's constraints in their order, and then the user's own.
    pub conditions: Vec<ConstraintFunction>,
}

impl Criteria {
    /// Each metric, with what the problem file says of it; `None` for a user's own.
    pub(crate) fn metrics(&self) -> impl Iterator<Item = (&dyn Metric, Option<&MetricSpec>)> {
        let limits = self.conditions.iter().filter_map(|condition| match condition {
            ConstraintFunction::Limit(limit) => Some((limit.metric.as_ref(), limit.spec.as_ref())),
            ConstraintFunction::Null(_) => None,
        });
        self.objective
            .iter()
            .map(|objective| (objective.metric.as_ref(), objective.spec.as_ref()))
            .chain(limits)
    }

    /// The objective and the limits that the problem file states.
    pub(crate) fn stated(&self) -> impl Iterator<Item = Stated<'_>> {
        let objective = self.objective.iter().filter_map(|objective| {
            let (spec, metric) = (objective.spec.as_ref()?, objective.metric.as_ref());
            Some(Stated { constraint: None, spec, metric, sense: objective.sense, limit: None })
        });
        objective.chain(self.conditions.iter().enumerate().filter_map(|(index, condition)| {
            let ConstraintFunction::Limit(limit) = condition else { return None };
            Some(Stated {
                constraint: Some(index),
                spec: limit.spec.as_ref()?,
                metric: limit.metric.as_ref(),
                sense: limit.relation.sense(),
                limit: Some(limit.limit),
            })
        }))
    }
}

/// The objective, or one limit.
pub(crate) struct Stated<'a> {
    /// Which constraint it is; `None` for the objective.
    pub constraint: Option<usize>,
    pub spec: &'a MetricSpec,
    pub metric: &'a (dyn Metric + 'static),
    pub sense: Sense,
    pub limit: Option<f64>,
}

impl Stated<'_> {
    pub(crate) fn value(&self, antenna: &mut Antenna) -> f64 {
        dyn_clone::clone_box(self.metric).value(antenna)
    }
}

#[derive(Clone)]
pub(crate) struct Setup {
    /// With the study's settings in it, and without an objective that the study replaced.
    pub problem: Problem,
    pub array: ArrayModel,
    pub varied: Varied,
    /// Everything that varies.
    pub space: Space,
    /// These suit any design of the array; see [`Self::search_criteria`] for faster ones.
    pub criteria: Criteria,
    pub driver: Option<Arc<dyn Driver>>,
    /// Designs that the caller wants tried first.
    pub hints: Vec<Design>,
}

impl Setup {
    pub(crate) fn new(study: &Study) -> Result<Self> {
        let problem = study.problem.edited(|spec| {
            spec.search = study.search.clone();
            spec.objective.take_if(|_| study.objective.is_some());
        })?;
        Self::build(study, problem).map_err(|error| study.problem.place(error))
    }

    fn build(study: &Study, problem: Problem) -> Result<Self> {
        let array = ArrayModel::new(&problem.spec)?;
        let varied = Varied::new(&problem.spec.vary, !study.transforms.is_empty())?;
        let space = Space::new(&problem.spec, &array, &study.transforms, |_| true)?;
        let mut criteria = stated(&problem, &Context::new(&array, Sense::Minimize))?;
        if let Some((objective, sense)) = &study.objective {
            criteria.objective = Some(ObjectiveFunction {
                metric: Box::new(objective.clone()),
                sense: *sense,
                spec: None,
            });
        }
        for (objective, relation, limit) in &study.limits {
            if !limit.is_finite() {
                return Err(Error::input(format!(
                    "the limit on {} is not a finite number",
                    objective.name()
                )));
            }
            let metric: Box<dyn Metric> = Box::new(objective.clone());
            criteria.conditions.push(ConstraintFunction::Limit(Box::new(Limit::new(
                metric, *relation, *limit, None,
            ))));
        }
        let hints =
            study.hints.iter().filter(|hint| hint.is_sized_like(&array.start)).cloned().collect();
        let driver = study.driver.clone();
        Ok(Self { problem, array, varied, space, criteria, driver, hints })
    }

    /// The same, with antennas whose long sums and scans give up once `interrupt` is set.
    pub(crate) fn until(mut self, interrupt: Interrupt) -> Self {
        self.array.interrupt = interrupt;
        self
    }

    /// The same array and freedoms under the goals that `edit` leaves, all of which must be stated.
    pub(crate) fn restated(&self, edit: impl FnOnce(&mut Spec)) -> Result<Self> {
        let mut setup = self.clone();
        edit(&mut setup.problem.spec);
        setup.criteria = stated(&setup.problem, &Context::new(&setup.array, Sense::Minimize))?;
        Ok(setup)
    }

    /// Whether every design has its elements where the array has them.
    pub(crate) fn is_rigid(&self) -> bool {
        !self.varied.positions && !self.varied.own
    }

    /// Whether every metric and transform is a built-in one.
    pub(crate) fn is_all_builtin(&self) -> bool {
        !self.varied.own && self.criteria.metrics().all(|(_, spec)| spec.is_some())
    }

    /// The criteria for designs that come from the problem's own freedoms, which can count on
    /// what those leave unchanged.
    pub(crate) fn search_criteria(&self) -> Result<Criteria> {
        let context = Context {
            rigid: self.is_rigid(),
            real: self.opposites().is_some(),
            even_along: self.even_along(),
            ..Context::new(&self.array, Sense::Minimize)
        };
        let mut criteria = stated(&self.problem, &context)?;
        criteria.objective = criteria.objective.or_else(|| self.criteria.objective.clone());
        criteria
            .conditions
            .extend_from_slice(&self.criteria.conditions[criteria.conditions.len()..]);
        Ok(criteria)
    }

    /// The element opposite each, if every design pairs them with conjugate weights.
    pub(crate) fn opposites(&self) -> Option<&[usize]> {
        let mut mappings = self.array.mappings.iter();
        let inversion = mappings.find(|mapping| mapping.motion == Motion::of(Symmetry::Center))?;
        (self.array.wiring.is_none() && !self.varied.own).then_some(&inversion.images)
    }

    /// The axis of an uncoupled line whose weights stay real.
    fn even_along(&self) -> Option<Vector> {
        let (varied, array) = (self.varied, &self.array);
        let stays_real = !(varied.phases || varied.excitations || varied.own)
            && array.subarrays.0.is_empty()
            && array.start.weights.iter().all(|weight| weight.im == 0.0);
        match geometry::shape(&array.start.positions, 1e-12) {
            Shape::Line { along }
                if stays_real && array.wiring.is_none() && self.space.clearance.is_none() =>
            {
                Some(along)
            }
            _ => None,
        }
    }

    /// The starting design, moved inside the limits of what varies.
    pub(crate) fn start(&self) -> Design {
        self.space.design_at(self.space.start())
    }

    /// Whether a search may start from an analytic optimum.
    pub(crate) fn warm_starts(&self) -> bool {
        self.problem.spec.search.warm_start.unwrap_or(true)
    }
}

fn stated(problem: &Problem, context: &Context<'_>) -> Result<Criteria> {
    let spec = &problem.spec;
    let objective = spec.objective.as_ref().map(|goal| {
        ObjectiveFunction::new(goal, context).map_err(|error| error.field("objective.0"))
    });
    let conditions = spec.constraints.iter().enumerate().map(|(index, constraint)| {
        ConstraintFunction::new(constraint, context)
            .map_err(|error| error.field(format!("constraints.{index}")))
    });
    Ok(Criteria {
        objective: objective.transpose()?,
        conditions: conditions.collect::<Result<_>>()?,
    })
}
