//! What a fit matches: which nodes, to which measurements, under which values of the other params.

use gcl_model::Model;
use gcl_table::read::{Conversion, split_unit};

use super::source::{Numbers, Origin, Source};
use crate::analysis::{leaves_of, require_quantities};
use crate::{Error, Leaf, LeafKind, Study, Unit, refuse};

/// A node and the names of its columns.
pub(super) struct Pairing {
    pub name: String,
    /// Several for a trace.
    pub leaves: Vec<Leaf>,
    column: String,
    uncertainty: Option<String>,
}

pub(super) struct Data<'a> {
    pub rows: usize,
    pub lines: Option<Vec<u64>>,
    /// The params that columns set. The second column is the nanoseconds of a datetime.
    pub inputs: Vec<(Leaf, [Numbers<'a>; 2])>,
    pub matches: Vec<Match<'a>>,
    pub notes: Vec<String>,
}

#[derive(Clone)]
pub(super) struct Match<'a> {
    /// Its first result among those of the surface.
    pub first: usize,
    /// NaN where a row has no measurement.
    pub measured: Numbers<'a>,
    pub uncertainties: Option<Numbers<'a>>,
    /// Of a trace, the place of each row among its elements, which need not be whole.
    pub places: Option<Vec<f64>>,
}

pub(super) fn pairings(model: &Model, study: &Study) -> Result<Vec<Pairing>, Error> {
    let mut pairings = Vec::<Pairing>::new();
    for text in study.question.r#match.iter().flatten() {
        let (name, column) =
            text.split_once('=').map_or((text.trim(), text.trim()), |(a, b)| (a.trim(), b.trim()));
        let leaves = leaves_of(model, name)?;
        require_quantities(&leaves, "what is matched")?;
        let series = |leaf: &Leaf| crate::LeafPath::without_keys(&leaf.name);
        let along = |leaf: &Leaf| leaf.place.along.as_ref().map(|along| along.series.clone());
        if let Some(other) = leaves
            .iter()
            .find(|leaf| series(leaf) != series(&leaves[0]) || along(leaf) != along(&leaves[0]))
        {
            return refuse(format!(
                "`{name}` is neither one number nor one trace, since it has `{}`; match a node that is",
                other.name
            ));
        }
        pairings.push(Pairing {
            name: name.to_owned(),
            leaves,
            column: column.to_owned(),
            uncertainty: None,
        });
    }
    if pairings.is_empty() {
        return refuse(
            "name a node to match to the data, with --match NODE or --match NODE=COLUMN",
        );
    }
    for text in study.question.uncertainty.iter().flatten() {
        let (at, column) = match text.split_once('=') {
            Some((name, column)) => (pairings.iter().position(|it| it.name == name.trim()), column),
            None => ((pairings.len() == 1).then_some(0), &**text),
        };
        let Some(at) = at else {
            return refuse(format!(
                "--uncertainty `{text}` must name one of the matched nodes, as NODE=COLUMN"
            ));
        };
        pairings[at].uncertainty = Some(column.trim().to_owned());
    }
    match pairings.iter().find(|it| it.uncertainty.is_none()) {
        Some(lacking) if pairings.iter().any(|it| it.uncertainty.is_some()) => refuse(format!(
            "`{}` needs a column of uncertainties too, or no node may have one",
            lacking.name
        )),
        _ => Ok(pairings),
    }
}

impl<'a> Data<'a> {
    /// The error does not name the `origin`.
    pub fn read(
        model: &Model,
        params: &[Leaf],
        pairings: &[Pairing],
        origin: Origin<'a>,
    ) -> Result<Data<'a>, String> {
        let mut names = Vec::from_iter(params.iter().map(|leaf| leaf.name.clone()));
        let mut position = |name: &str| {
            names.iter().position(|known| known == name).unwrap_or_else(|| {
                names.push(name.to_owned());
                names.len() - 1
            })
        };
        let axis = |pairing: &Pairing| {
            pairing.leaves[0].place.along.clone().filter(|_| pairing.leaves.len() > 1)
        };
        let wanted = Vec::from_iter(pairings.iter().map(|it| {
            (
                position(&it.column),
                it.uncertainty.as_deref().map(&mut position),
                axis(it).map(|along| position(&along.axis)),
            )
        }));
        let graph = model.graph();
        let nodes = graph
            .outputs
            .iter()
            .map(|&id| graph[id].name.clone())
            .filter(|name| !names.contains(name));
        let fits_axis = |unit: &str, along: &Unit| {
            !unit.is_empty()
                && Conversion::of(unit, &|unit| model.conversion_to(along, unit)).is_ok()
        };
        let is_wanted = |unit: &str| {
            pairings.iter().filter_map(axis).any(|along| fits_axis(unit, &along.axis_unit))
        };
        let source = Source::open(origin, (&names, &Vec::from_iter(nodes)), is_wanted)?;
        let mut data = Data {
            rows: source.rows(),
            lines: source.lines(),
            inputs: Vec::new(),
            matches: Vec::new(),
            notes: source.notes().to_vec(),
        };

        let is_measured = |at: usize| wanted.iter().any(|it| it.0 == at || it.1 == Some(at));
        for (column, (header, at)) in source.headers.iter().enumerate() {
            let Some(leaf) = at.filter(|&at| !is_measured(at)).and_then(|at| params.get(at)) else {
                continue;
            };
            let values = source.values(column, leaf, model, &mut data.notes)?;
            data.require(header, values[0].iter().position(|x| x.is_nan()), "the cell is empty")?;
            data.inputs.push((leaf.clone(), values));
        }
        let needed = |at: usize| source.find(at).ok_or(format!("it has no column `{}`", names[at]));
        let mut first = 0;
        for (pairing, &(measured, uncertainty, coordinate)) in pairings.iter().zip(&wanted) {
            // A measurement may lie outside the bounds of its node.
            let mut leaf = pairing.leaves[0].clone();
            (leaf.min, leaf.max, leaf.name) = (None, None, pairing.column.clone());
            let [measured, _] = source.values(needed(measured)?, &leaf, model, &mut data.notes)?;
            let uncertainties = uncertainty
                .map(|at| data.uncertainties(&source, needed(at)?, (model, &leaf), &measured));
            let uncertainties = uncertainties.transpose()?;
            let column = axis(pairing).and_then(|along| {
                let mut fitting = (0..source.headers.len()).filter(|&at| {
                    source.headers[at].1.is_none()
                        && fits_axis(split_unit(&source.headers[at].0).1, &along.axis_unit)
                });
                let column = coordinate
                    .and_then(|at| source.find(at))
                    .or_else(|| fitting.next().filter(|_| fitting.next().is_none()));
                Some((column?, along))
            });
            let places = match column {
                _ if pairing.leaves.len() == 1 => None,
                Some((column, along)) => {
                    let [at, _] = source.read(
                        column,
                        &leaf,
                        &|unit| model.conversion_to(&along.axis_unit, unit),
                        &mut Vec::new(),
                    )?;
                    Some(data.places(pairing, &source.headers[column].0, &at)?)
                }
                None if data.rows == pairing.leaves.len() => {
                    Some((0..data.rows).map(|row| row as f64).collect())
                }
                None => {
                    let name = &pairing.name;
                    let count = pairing.leaves.len();
                    let axis = axis(pairing).map(|along| along.axis);
                    let remedy = axis.map_or(String::new(), |axis| {
                        format!(", or a column `{axis}` that places each row")
                    });
                    return Err(format!(
                        "`{name}` has {count} elements, so the table needs {count} rows{remedy}"
                    ));
                }
            };
            data.matches.push(Match { first, measured, uncertainties, places });
            first += pairing.leaves.len();
        }
        Ok(data)
    }

    pub fn line(&self, row: usize) -> u64 {
        self.lines.as_ref().map_or(row as u64, |lines| lines[row])
    }

    fn require(&self, header: &str, bad_row: Option<usize>, cause: &str) -> Result<(), String> {
        bad_row.map_or(Ok(()), |row| {
            Err(format!("row {}, column `{header}`: {cause}", self.line(row)))
        })
    }

    /// An uncertainty is a difference, so its degrees have no offset.
    fn uncertainties(
        &self,
        source: &Source<'a>,
        column: usize,
        (model, leaf): (&Model, &Leaf),
        measured: &[f64],
    ) -> Result<Numbers<'a>, String> {
        let resolve = |unit: &str| match model.cell_unit(leaf, unit)? {
            Conversion::Celsius => Ok(Conversion::Times(1.0)),
            Conversion::Fahrenheit => Ok(Conversion::Times(5.0 / 9.0)),
            conversion if conversion.apply(0.0) == 0.0 => Ok(conversion),
            _ => Err(format!("an uncertainty needs a linear unit, which {unit:?} is not")),
        };
        let [numbers, _] = source.read(column, leaf, &resolve, &mut Vec::new())?;
        let bad = numbers
            .iter()
            .zip(measured)
            .position(|(u, measured)| !measured.is_nan() && (u.is_nan() || *u <= 0.0));
        self.require(&source.headers[column].0, bad, "an uncertainty must be above zero")
            .map(|()| numbers)
    }

    /// Where each of `coordinates` lies among the elements of a trace.
    fn places(
        &mut self,
        pairing: &Pairing,
        header: &str,
        coordinates: &[f64],
    ) -> Result<Vec<f64>, String> {
        let at = |leaf: &Leaf| leaf.place.along.as_ref().map_or(0.0, |along| along.at);
        let (leaves, last) = (&pairing.leaves, (pairing.leaves.len() - 1) as f64);
        let (start, end) = (at(&leaves[0]), at(&leaves[leaves.len() - 1]));
        let place = |x: &f64| match (x - start) / (end - start) * last {
            place if (place - place.round()).abs() <= 1e-6 => place.round() + 0.0,
            place => place,
        };
        let places = Vec::from_iter(coordinates.iter().map(place));
        let outside = places.iter().position(|place| !(0.0..=last).contains(place));
        let ends = format!("from `{}` to `{}`", leaves[0].name, leaves[leaves.len() - 1].name);
        self.require(
            header,
            outside,
            &format!("it is empty, or outside the trace, which runs {ends}"),
        )?;
        if places.iter().any(|place| place.fract() != 0.0) {
            let name = &pairing.name;
            self.notes.push(format!("Rows lie between the elements of `{name}`, which is interpolated linearly there. A finer index lessens that error."));
        }
        Ok(places)
    }

    /// About `count` of the rows, spread over all of them without a period.
    pub fn thinned(&self, count: usize) -> Data<'a> {
        let (stride, key) = (self.rows / count, gcl_runtime::random::key(0, "rows"));
        let rows =
            Vec::from_iter((0..count).map(|at| {
                at * stride + gcl_runtime::random::bits(key, at as u64) as usize % stride
            }));
        let pick = |numbers: &Numbers<'a>| {
            rows.iter().filter_map(|&row| numbers.get(row).copied()).collect::<Numbers<'a>>()
        };
        let matches = self.matches.iter().map(|it| Match {
            first: it.first,
            measured: pick(&it.measured),
            uncertainties: it.uncertainties.as_ref().map(pick),
            places: None,
        });
        let inputs =
            self.inputs.iter().map(|(leaf, columns)| (leaf.clone(), columns.each_ref().map(pick)));
        Data {
            rows: count,
            lines: None,
            inputs: inputs.collect(),
            matches: matches.collect(),
            notes: Vec::new(),
        }
    }

    pub fn has_traces(&self) -> bool {
        self.matches.iter().any(|it| it.places.is_some())
    }

    /// The first quantity that differs between rows, which charts go along.
    pub fn abscissa(&self) -> Option<(&Leaf, &[f64])> {
        let varies = |numbers: &[f64]| numbers.iter().any(|x| *x != numbers[0]);
        let mut varying = self
            .inputs
            .iter()
            .filter(|(leaf, columns)| leaf.kind == LeafKind::Quantity && varies(&columns[0]));
        varying.next().map(|(leaf, columns)| (leaf, &*columns[0]))
    }
}
