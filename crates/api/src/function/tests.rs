use super::*;
use crate::{LeafKind, LoadOptions, Model, Scalar};

const ENGINES: [Engine; 2] = [Engine::Interpreter, Engine::Jit];

const PLANT: &str = r#"
    index Shift = { Day, Night };
    type Section { Square(side: Length), Round(diameter: Length(min: 0.0 m)), Missing }
    param flow: Mass(min: 0.0 kg)[Shift] = { Shift.Day: 3.0 kg, Shift.Night: 1.0 kg };
    param pumps: Int(min: 0.5, max: 9) = 2;
    param open: Bool = true;
    param start: Datetime[Shift] = for s: Shift { datetime("2031-03-14T09:30:00Z") };
    param bar: Section = Square(side: 2.0 m);
    param gap: Length = 1500.0 m -> km;
    param twice: Length = 2.0 * @gap;
    node share: Dimensionless = @flow[Shift.Day] / @flow[Shift.Night];
    node spare: Int = if @open { @pumps - 1 } else { 0 };
    node end: Datetime[Shift] = for s: Shift { @start[s] + 1.5 s };
    node area: Area = match @bar {
        Square { side } => side^2,
        Round { diameter: d } => d^2 / 2.0,
        Missing => 0.0 m^2,
    };
    assert is_wide = @twice > 1.0 km;
"#;

fn load(source: &str) -> Model {
    Model::from_source("m.gcl", source, &LoadOptions::default()).unwrap_or_else(|it| panic!("{it}"))
}

fn function(inputs: &[&str], outputs: &[&str], engine: Engine) -> Function {
    load(PLANT).function(inputs, &Outputs::named(outputs.iter().copied()), engine).unwrap()
}

fn names(leaves: &[Leaf]) -> String {
    leaves.iter().map(|leaf| &*leaf.name).collect::<Vec<_>>().join(" ")
}

#[test]
fn params_have_kinds_units_bounds_and_defaults() {
    let params = load(&format!("{PLANT} param k: Int; param j: Int = @k;")).params().unwrap();
    assert_eq!(
        names(&params),
        "flow[Day] flow[Night] pumps open start[Day] start[Night] bar bar.side bar.diameter gap twice k j"
    );
    assert_eq!(
        (params[1].default, params[1].min),
        (Some(Scalar::Float(1.0)), Some(Scalar::Float(0.0)))
    );
    assert_eq!((params[2].min, params[2].max), (Some(Scalar::Int(1)), Some(Scalar::Int(9))));
    assert_eq!(params[5].default, Some(Scalar::Datetime(1_931_247_000, 0)));
    assert_eq!((params[6].default, params[8].default), (params[6].label("Square"), None));
    assert_eq!((&params[9].kind, params[9].unit.label()), (&LeafKind::Quantity, "km"));
    assert_eq!((params[10].default, params[12].default), (Some(Scalar::Float(3000.0)), None));
}

#[test]
fn a_unit_must_fit_its_leaf_and_have_a_fixed_size() {
    let model = load("param k: Dimensionless = 2.0; unit pace: Length = (@k) m; param x: Length;");
    let params = model.params().unwrap();
    assert_eq!(
        (model.0.scale(&params[1], "km"), model.0.scale(&params[0], "")),
        (Ok(1000.0), Ok(1.0))
    );
    for (unit, cause) in [
        ("s", "of Time"),
        ("", "is needed"),
        ("pace", "no fixed size"),
        ("m + 1.0 m", "cannot read"),
    ] {
        let error = model.unit_scale(&params[1], unit).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_point_takes_every_kind_in_the_order_asked_for() {
    for engine in ENGINES {
        let inputs = ["start[Night]", "open", "flow[Night]", "gap", "pumps"];
        let function = function(&inputs, &["end[Night]", "spare", "share", "end"], engine);
        assert_eq!(names(function.outputs()), "end[Night] spare share end[Day] is_wide");
        let mut evaluator = function.point_evaluator().unwrap();
        assert_eq!(evaluator.output(0), None);
        use Scalar::{Bool, Datetime, Float, Int};
        let mut point = [Datetime(10, 600_000_001), Bool(true), Float(2.0), Float(1.0), Int(5)];
        evaluator.evaluate(&point).unwrap();
        let day = Datetime(1_931_247_001, 500_000_000);
        assert_eq!(
            [0, 1, 2, 3, 4].map(|at| evaluator.output(at).unwrap()),
            [Datetime(12, 100_000_001), Int(4), Float(1.5), day, Bool(false)]
        );
        point[4] = Int(10);
        assert_eq!(evaluator.evaluate(&point).unwrap_err().to_string(), "pumps: above maximum (9)");
        assert_eq!((evaluator.output(1), evaluator.output(2)), (None, Some(Float(1.5))));
        point[4] = Float(1.0);
        assert_eq!(
            evaluator.evaluate(&point).unwrap_err().to_string(),
            "pumps: this input takes an Int"
        );
        assert_eq!(evaluator.evaluate(&[]).unwrap_err().to_string(), "inputs: expected 5, found 0");
        assert_eq!(evaluator.output(2), None);
    }
}

#[test]
fn a_point_allocates_nothing_even_when_it_fails() {
    for engine in ENGINES {
        let mut evaluator = function(&["flow"], &["share"], engine).point_evaluator().unwrap();
        let mut count = |night: f64, expected: Option<f64>| {
            let mut share = [0.0];
            let call = || {
                assert_eq!(evaluator.call(&[6.0, night], &mut share).is_ok(), expected.is_some())
            };
            let allocations = allocation_counter::measure(call).count_total;
            assert_eq!(Some(share[0]).filter(|it| !it.is_nan()), expected);
            allocations
        };
        assert_eq!(count(2.0, Some(3.0)), 0);
        count(0.0, None);
        assert_eq!([count(0.0, None), count(-1.0, None), count(f64::NAN, None)], [0; 3]);
    }
    assert_eq!(allocation_counter::measure(|| drop(std::hint::black_box(vec![1]))).count_total, 1);
}

#[test]
fn columns_equal_points_on_any_number_of_threads() {
    let model = load(
        "param x: Dimensionless(max: 990.0); param y: Dimensionless; node z: Dimensionless = @y / @x;
         node load: Dimensionless = sum(for i: range(3000) { to_float(i) * @y });",
    );
    let rows = 4_001;
    let cell = |row: usize| if row % 777 == 5 { f64::INFINITY } else { (row % 1000) as f64 };
    let x: Vec<_> = (0..rows).map(cell).collect();
    let inputs = [InputColumn::Float(&x), InputColumn::Same(Scalar::Float(3.0))];
    let function = model.function(&["x", "y"], &Outputs::All, Engine::Jit).unwrap();
    assert_eq!(function.useful_threads(rows, Some(3)), 3);
    let mut evaluator = function.point_evaluator().unwrap();
    for threads in [1, 3] {
        let (mut z, mut load, mut has_z) = (vec![0.0; rows], vec![0.0; rows], vec![false; rows]);
        let outputs =
            &mut [OutputColumn::from(&mut z[..]).with_presence(&mut has_z), (&mut load[..]).into()];
        let errors = function.evaluate_columns(rows, &inputs, outputs, Some(threads)).unwrap();
        let mut expected = Vec::new();
        for row in 0..rows {
            let mut point = [0.0; 2];
            let result = evaluator.call(&[x[row], 3.0], &mut point);
            assert_eq!([z[row], load[row]].map(f64::to_bits), point.map(f64::to_bits));
            assert_eq!(has_z[row], result.is_ok());
            expected.extend(evaluator.errors().map(|error| format!("row {row}: {error}")));
        }
        assert_eq!(errors.iter().map(|it| format!("{it:?}")).collect::<Vec<_>>(), expected);
        assert_eq!(
            expected[..2],
            ["row 0: z: division by zero", "row 5: x: inf is not a finite number"]
        );
    }
}

#[test]
fn a_column_of_constructors_needs_their_fields() {
    for engine in ENGINES {
        let function = function(&["bar", "start[Day]"], &["area", "bar.side", "end[Day]"], engine);
        let (mut area, mut side, mut end, mut wide) = ([0.0; 4], [0.0; 4], [(0, 0); 4], [false; 4]);
        let inputs = [InputColumn::Label(&[0, 1, 2, 3]), InputColumn::Datetime(&[(7, 9); 4])];
        let outputs = &mut [
            area.as_mut_slice().into(),
            side.as_mut_slice().into(),
            end.as_mut_slice().into(),
            wide.as_mut_slice().into(),
        ];
        let short = function.evaluate_columns(5, &inputs, outputs, None).unwrap_err();
        assert_eq!(short.to_string(), "error: the column `bar`: expected 5 rows, found 4");
        let errors = function.evaluate_columns(4, &inputs, outputs, None).unwrap();
        assert_eq!(
            format!("{errors:?}"),
            "[row 1: bar.diameter: this field has no default and is not an input, \
             row 3: bar: `Section` has no position 3]"
        );
        assert_eq!(format!("{area:?} {side:?}"), "[4.0, NaN, 0.0, NaN] [2.0, NaN, NaN, NaN]");
        assert_eq!((end[3], wide), ((8, 500_000_009), [true, false, true, true]));
    }
}

#[test]
fn inputs_that_cannot_work_are_refused() {
    let model = load(&format!("{PLANT} param m: Int[Shift];"));
    for (inputs, cause) in [
        (&["m", "share"][..], "no param `share`"),
        (&["m", "flow[Noon]"], "no part `flow[Noon]`"),
        (&["m", "flow", "flow[Day]"], "`flow[Day]` is an input twice"),
        (&["m", "bar.diameter"], "make `bar` an input too"),
        (&["m[Day]"], "`m[Night]` must be an input too"),
        (&["gap"], "required param `m`"),
    ] {
        let error = model.function(inputs, &Outputs::All, Engine::Jit).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn strided_columns_are_converted_as_they_are_read() {
    let model = load(
        "param t: Temperature; param x: Length; node u: Temperature = @t; node y: Length = @x;",
    );
    for engine in ENGINES {
        let function = model.function(&["t", "x"], &Outputs::Default, engine).unwrap();
        let unit = |input: usize, unit| model.conversion(&function.inputs()[input], unit).unwrap();
        let cells = &[0.0, 9.0, -300.0, 9.0, f64::NAN, 9.0, 100.0];
        let t = InputColumn::Strided { cells, step: 2, unit: unit(0, "°C") };
        for (cells, step, last) in [(&[2.0][..], 0, 2e3), (&[2.0, 3.0, 4.0, 5.0], 1, 5e3)] {
            let inputs = [t, InputColumn::Strided { cells, step, unit: unit(1, "km") }];
            let (mut u, mut y) = ([0.0; 4], [0.0; 4]);
            let outputs = &mut [u.as_mut_slice().into(), y.as_mut_slice().into()];
            let errors = function.evaluate_columns(4, &inputs, outputs, None).unwrap();
            assert_eq!(
                format!("{errors:?}"),
                "[row 1: t: the temperature is below absolute zero, row 2: t: NaN is not a finite number]"
            );
            assert_eq!([u[0], u[3], y[0], y[3]], [273.15, 373.15, 2e3, last]);
        }
    }
}
