//! How the figures of one leaf are labelled.

use gcl_model::leaf::AxisPoint;
use gcl_sample::{Kind, OutputSummary};

use super::{Figures, OutputReport};
use crate::{Clock, Leaf, LeafKind, Unit};

/// What a report says of one leaf beside its figures. It needs no model, so a shard can carry it.
#[derive(Clone)]
pub(crate) struct Caption {
    pub name: String,
    pub unit: Unit,
    pub kind: Kind,
    pub categories: Vec<String>,
    /// Of a datetime.
    pub clock: Option<Clock>,
    pub along: Option<AxisPoint>,
    pub guarded: bool,
}

impl Caption {
    pub(super) fn new(leaf: &Leaf) -> Caption {
        let (kind, categories, clock) = match &leaf.kind {
            LeafKind::Int => (Kind::Int, Vec::new(), None),
            LeafKind::Bool => (Kind::Bool, Vec::new(), None),
            LeafKind::Label(labels) => {
                (Kind::Category { count: labels.len() }, labels.to_vec(), None)
            }
            LeafKind::Datetime(clock) => (Kind::Float, Vec::new(), Some(clock.clone())),
            _ => (Kind::Float, Vec::new(), None),
        };
        let (name, unit) = (leaf.name.clone(), leaf.unit.clone());
        let (along, guarded) = (leaf.place.along.as_deref().cloned(), !leaf.place.tags.is_empty());
        Caption { name, unit, kind, categories, clock, along, guarded }
    }

    /// Whether it names each of its categories, and its unit has a size.
    pub(super) fn is_sound(&self) -> bool {
        let categories = if let Kind::Category { count } = self.kind { count } else { 0 };
        self.categories.len() == categories
            && self.unit.display.iter().all(|unit| unit.scale.is_finite() && unit.scale != 0.0)
    }

    /// Whether the leaf has figures. A field of a constructor that no sample had has none.
    pub(super) fn occurred(&self, summary: &OutputSummary) -> bool {
        !self.guarded || *summary != OutputSummary::Empty
    }

    /// The labelled figures; `None` for a field of a constructor that never occurred.
    pub(super) fn report(
        &self,
        summary: OutputSummary,
        presentation: gcl_sample::Presentation,
    ) -> Option<OutputReport> {
        let mut unit = self.unit.clone();
        let figures = match summary {
            _ if !self.occurred(&summary) => return None,
            OutputSummary::Empty => Figures::Empty,
            OutputSummary::Number(summary) => match &self.clock {
                Some(clock) => Figures::Dates(summary, clock.clone()),
                None if self.kind == Kind::Float => {
                    unit = unit.fit([summary.min.value, summary.max.value]);
                    Figures::Real(summary)
                }
                None => Figures::Whole(summary),
            },
            OutputSummary::Frequencies(counts) => {
                Figures::Frequencies(self.categories.iter().cloned().zip(counts).collect())
            }
        };
        Some(OutputReport { name: self.name.clone(), unit, figures, presentation })
    }
}
