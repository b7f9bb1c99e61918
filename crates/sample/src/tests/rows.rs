//! The row sink, and runs that end early.

use super::*;

/// A sample's number, first input, output, assertion and number of failures.
type Row = (u64, u64, Option<u64>, Option<bool>, usize);

/// Keeps rows until it has `room` of them.
struct Collector {
    rows: Mutex<Vec<Row>>,
    room: usize,
}

impl RowSink for Collector {
    fn prepare(&self, rows: &Rows<'_>) -> Prepared {
        let row = |i: usize| {
            let failures = rows.failures().iter().filter(|f| f.lane as usize == i).count();
            let output = rows.has_output(0, i).then(|| rows.output(0)[i]);
            (rows.first() + i as u64, rows.input(0)[i], output, rows.assertion(0, i), failures)
        };
        Box::new((0..rows.count()).map(row).collect::<Vec<Row>>())
    }

    fn write(&self, prepared: Prepared) -> Result<(), String> {
        let mut rows = self.rows.lock().unwrap();
        if rows.len() >= self.room {
            return Err("full".into());
        }
        rows.extend(*prepared.downcast::<Vec<Row>>().unwrap());
        Ok(())
    }
}

fn collect(options: &Options, lanes: usize, room: usize) -> (Result<Outcome, Error>, Vec<Row>) {
    let mut plan = plan(vec![output(0, 0, Kind::Float)]);
    plan.assertions.push(Assertion { node: 0, slot: 1 });
    let model: Model<'_> = &|x, y, failed| {
        failed.extend((x < 0.01).then_some((0, Some(1))));
        [y.to_bits(), u64::from(y < 0.5), 0, 0]
    };
    let sink = Collector { rows: Mutex::default(), room };
    let control = Control { rows: Some(&sink), ..Control::default() };
    (run(&plan, options, control, || mock(model, lanes)), sink.rows.into_inner().unwrap())
}

#[test]
fn rows_are_the_counted_samples_in_order() {
    let expected: Vec<Row> = replayed(20_001)
        .map(|(i, x, y)| {
            let good = x >= 0.01;
            (i, x.to_bits(), good.then_some(y.to_bits()), good.then_some(y < 0.5), !good as usize)
        })
        .collect();
    for (threads, lanes, sensitivity) in [(1, 128, false), (5, 4, false), (3, 64, true)] {
        let options = Options { threads: Some(threads), sensitivity, ..options(20_001) };
        assert!(collect(&options, lanes, usize::MAX).1 == expected);
        let options = Options { tolerance: Some(0.1), ..options };
        assert!(collect(&options, lanes, usize::MAX).1 == expected[..16_384]);
    }
}

#[test]
fn an_error_of_the_sink_ends_the_run() {
    let (result, rows) = collect(&Options { threads: Some(4), ..options(1 << 40) }, 64, 5000);
    assert_eq!((result, rows.len()), (Err(Error::Sink("full".into())), 5120));
}

#[test]
fn a_run_that_is_cancelled_at_once_has_no_figures() {
    let cancel = AtomicBool::new(true);
    let control = Control { cancel: Some(&cancel), ..Control::default() };
    let options = Options { sensitivity: true, tolerance: Some(0.1), ..options(100_000) };
    let plan = plan(vec![output(0, 0, Kind::Float)]);
    let outcome = run(&plan, &options, control, || mock(&|_, _, _| [0; 4], 8)).unwrap();
    assert_eq!((outcome.samples, outcome.cancelled, outcome.converged), (0, true, Some(false)));
    assert_eq!(outcome.outputs, [OutputSummary::Empty]);
    assert_eq!(outcome.sensitivity[0].indices, Err(NoIndices::TooFewSamples));
}
