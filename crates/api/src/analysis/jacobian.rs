//! The exact derivatives of chosen outputs by chosen inputs.

use std::fmt;

use gcl_model::surface::{Code, Probe, Shape, Surface};

use super::require_quantities;
use crate::function::Inputs;
use crate::{Engine, Error, Leaf, LeafKind, Outputs, refuse};

/// The most pairs of an output and an input.
pub(super) const MAX_ENTRIES: usize = 50_000_000;

/// A model compiled for its values and all their derivatives. Each thread needs its own.
pub struct Jacobian {
    inputs: Inputs,
    outputs: Vec<Leaf>,
    code: Code,
    probe: Probe,
    words: Vec<u64>,
    /// Those by one input after those by another.
    columns: Vec<f64>,
    missing: Vec<String>,
}

impl crate::Model {
    /// Compiles the derivatives of the quantities among `outputs` by `inputs`, which are named as
    /// for [`Model::function`](Self::function). They are exact to rounding. At a kink they are those
    /// of the side taken.
    ///
    /// ```
    /// use gcl_api::{Engine, LoadOptions, Model, Outputs};
    ///
    /// let source = "
    ///     param mass: Mass = 2.0 kg;
    ///     param speed: Velocity = 3.0 m/s;
    ///     node energy: Energy = 0.5 * @mass * @speed^2;
    /// ";
    /// let model = Model::from_source("energy.gcl", source, &LoadOptions::default())?;
    /// let mut jacobian = model.jacobian(&["mass", "speed"], &Outputs::Default, Engine::Jit)?;
    ///
    /// let (mut energy, mut slopes) = ([0.0], [0.0; 2]);
    /// jacobian.call(&[4.0, 3.0], &mut energy, &mut slopes)?;
    /// assert_eq!((energy, slopes), ([18.0], [4.5, 12.0]));
    /// # Ok::<(), gcl_api::Error>(())
    /// ```
    pub fn jacobian(
        &self,
        inputs: &[impl AsRef<str>],
        outputs: &Outputs,
        engine: Engine,
    ) -> Result<Jacobian, Error> {
        let names = Vec::from_iter(inputs.iter().map(|name| name.as_ref().trim()));
        let (inputs, params) = gcl_model::stack::deep(|| Inputs::new(&self.0, &names))?;
        require_quantities(&inputs.leaves, "an input of a derivative")?;
        let (outputs, count) = (quantities(&self.0, outputs)?, inputs.leaves.len());
        if count == 0 || count * outputs.len() > MAX_ENTRIES {
            return refuse(format!(
                "a Jacobian needs an input, and may have {MAX_ENTRIES} entries"
            ));
        }
        let varied = inputs.slots.iter().map(|slots| slots.word).collect();
        let surface = Surface::new(
            &self.0,
            Shape { inputs: &params, varied, outputs: &outputs, ..Shape::default() },
        )?;
        let code = surface.slopes(engine, count)?;
        let (probe, words, columns) =
            (code.probe(), vec![0; count], vec![0.0; count * outputs.len()]);
        Ok(Jacobian { inputs, outputs, code, probe, words, columns, missing: Vec::new() })
    }
}

/// The quantities that `outputs` selects. There is at least one.
pub(super) fn quantities(model: &gcl_model::Model, outputs: &Outputs) -> Result<Vec<Leaf>, Error> {
    let mut leaves = model.outputs(outputs)?;
    leaves.retain(|leaf| leaf.kind == LeafKind::Quantity);
    match leaves.is_empty() {
        true => refuse("no output is a quantity, so none has a derivative; name one with --output"),
        false => Ok(leaves),
    }
}

impl Jacobian {
    /// The inputs, in the order that [`Jacobian::call`] takes them.
    pub fn inputs(&self) -> &[Leaf] {
        &self.inputs.leaves
    }

    /// The outputs, in the order that [`Jacobian::call`] gives them.
    pub fn outputs(&self) -> &[Leaf] {
        &self.outputs
    }

    /// Fills `values` with the outputs at a point, and `slopes` with a row for each, all in SI.
    ///
    /// A derivative that is not finite is NaN, and [`Jacobian::missing`] says where it was lost.
    /// It is an error if a value fails.
    pub fn call(
        &mut self,
        inputs: &[f64],
        values: &mut [f64],
        slopes: &mut [f64],
    ) -> Result<(), Error> {
        let Jacobian {
            inputs: Inputs { leaves, slots, .. },
            outputs,
            code,
            probe,
            words,
            columns,
            missing,
        } = self;
        if [inputs.len(), values.len(), slopes.len()]
            != [leaves.len(), outputs.len(), columns.len()]
        {
            let sizes = (leaves.len(), outputs.len(), columns.len());
            return refuse(format!(
                "expected {} inputs, and room for {} values and {} slopes",
                sizes.0, sizes.1, sizes.2
            ));
        } else if let Some(at) = inputs.iter().position(|x| !x.is_finite()) {
            return refuse(format!(
                "`{}` must be a finite number, not {}",
                leaves[at].name, inputs[at]
            ));
        }
        slots.iter().zip(inputs).for_each(|(slots, x)| words[slots.word] = x.to_bits());
        let mut failures = Vec::new();
        probe.jacobian(words, (values, columns), |input, failure| failures.push((input, *failure)));
        for (row, slopes) in slopes.chunks_mut(leaves.len()).enumerate() {
            slopes
                .iter_mut()
                .zip(columns[row..].iter().step_by(outputs.len()))
                .for_each(|(slope, x)| *slope = *x);
        }
        let has_failed = probe.failed_lanes().next().is_some();
        let mut messages =
            failures.iter().filter_map(|(input, failure)| Some((input, code.message(failure)?)));
        missing.clear();
        if has_failed {
            return refuse(messages.next().map_or(String::new(), |first| first.1));
        }
        missing.extend(
            messages.map(|(&input, message)| format!("{message} by `{}`", leaves[input].name)),
        );
        Ok(())
    }

    /// The places where a derivative was lost in the last call.
    pub fn missing(&self) -> &[String] {
        &self.missing
    }
}

impl fmt::Debug for Jacobian {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (inputs, outputs) = (self.inputs().len(), self.outputs.len());
        f.debug_struct("Jacobian")
            .field("inputs", &inputs)
            .field("outputs", &outputs)
            .finish_non_exhaustive()
    }
}
