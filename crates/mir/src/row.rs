//! One lane of a block of columns, for a machine that runs one point at a time.

use crate::{Failure, Machine};

/// The inputs and the outputs of one lane. Columns lie one after another, `lanes` words each.
pub struct Row {
    lanes: usize,
    inputs: Vec<u64>,
    outputs: Vec<u64>,
}

impl Row {
    pub fn new(inputs: usize, outputs: usize, lanes: usize) -> Row {
        Row { lanes, inputs: vec![0; inputs], outputs: vec![0; outputs] }
    }

    /// Evaluates one lane of the input `columns`.
    pub fn run<'m>(
        &mut self,
        machine: &'m mut (impl Machine + ?Sized),
        columns: &[u64],
        lane: usize,
    ) -> &'m [Failure] {
        let columns = columns.chunks_exact(self.lanes);
        self.inputs.iter_mut().zip(columns).for_each(|(word, column)| *word = column[lane]);
        machine.run(&self.inputs, &mut self.outputs)
    }

    /// Writes the last result to one lane of the output `columns`.
    pub fn store(&self, columns: &mut [u64], lane: usize) {
        let columns = columns.chunks_exact_mut(self.lanes);
        columns.zip(&self.outputs).for_each(|(column, word)| column[lane] = *word);
    }
}
