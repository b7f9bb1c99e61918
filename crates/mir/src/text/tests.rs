use crate::{Op, Program, Ty, verify};

const EVERYTHING: &str = r#"inputs 5, outputs 3
in0: f64 in -1.5..=1e21
in1: i64
in2: bool
a0: [f64; 2] = scratch
a2: [i64; 2] = in3..
a3: [f64; 9] = table [1.0, -0.0, 5e-324, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0]

decl d0 "a \"b\"\n\u{7f}é" {
  v7 = a2[1]
  require in2 else "{{x} is {v7}, not {in0}" !s4 bound
  require true else "lost {}" !s0
  require in2 else "vanished" with in0, 2.0 !s1 underflow
  v1, v2 = loop v3 in -2..in1 with v4 = 0.0, v5 = -9223372036854775808 {
    v6 = a3[0]
    v8 = if rarely in2 {
      v9 = fadd v4, v6 !s2
      yield v9
    } else {
      yield v4
    }
    a0[v3] = v8
    next v8, v3
    exit if in2
  }
  out0 = a0
}

decl d1 "" after d0 {
  v10 = time(convert { from: utc, to: tai, part: nanos }) v2, 0 !s3
  if false {
  } else {
  }
  out2 = v10
}
"#;

#[test]
fn every_construct_reads_back() {
    let program: Program = EVERYTHING.parse().unwrap();
    assert_eq!(verify(&program), Ok(()));
    assert_eq!(format!("{program:#}"), EVERYTHING);
    assert_eq!(program.inputs, [Ty::F64, Ty::I64, Ty::Bool, Ty::I64, Ty::I64]);
    let abridged = program.to_string().parse::<Program>().unwrap_err();
    assert_eq!(abridged.to_string(), "line 7: the table is cut short");
}

#[test]
fn every_operation_has_a_name_of_its_own() {
    for op in Op::all() {
        let text = format!("inputs 0, outputs 0\ndecl d0 \"\" {{\nv0 = {op} 1 !s0\n}}");
        let program: Program = text.parse().unwrap();
        let inst = &program.decls[crate::DeclId::FIRST].body[0];
        assert!(matches!(inst, crate::Inst::Op { op: found, .. } if *found == op), "{op}");
    }
}

#[test]
fn errors_give_the_line_and_the_cause() {
    for (old, new, error) in [
        ("inputs 5", "inputs 4000000000", "line 1: 4000000000 is above the limit of 4194304"),
        ("-1.5..=1e21", "2.0..=1.0", "line 2: the range is empty"),
        ("in2: bool", "in9: bool", "line 4: in9 is not among the 5 inputs"),
        ("in3..", "in4..", "line 6: the array runs past the last input"),
        ("[1.0,", "[1,", "line 7: expected a constant of f64, found one of i64"),
        ("a2[1]", "a1[1]", "line 10: a1 is not declared"),
        ("a2[1]", "a2[1] 2", "line 10: expected the end of the line, found `2`"),
        ("v6 = a3", "v7 = a3", "line 15: v7 is defined twice"),
        ("fadd", "plus", "line 17: expected an operation, found `plus`"),
        ("v4, v6", "v4, v9", "line 17: v9 is used before it is defined"),
        ("v4, v6", "v4, 1e999", "line 17: expected a value, found `1e999`"),
        ("next v8, v3", "next v8", "line 23: 1 values for 2 results"),
        ("decl d1", "decl d2", "line 29: expected `d1`, found `d2`"),
        ("v10\n}", "v10", "line 34: expected `}`, found the end of the line"),
    ] {
        let found = EVERYTHING.replace(old, new).parse::<Program>().unwrap_err();
        assert_eq!(found.to_string(), error);
    }
    let deep = format!("inputs 0, outputs 0\ndecl d0 \"\" {{\n{}", "if true {\n".repeat(100_000));
    assert_eq!(deep.parse::<Program>().unwrap_err().cause, "blocks are nested more than 200 deep");
}

#[test]
fn damaged_text_is_refused_or_reads_back() {
    for (at, c) in EVERYTHING.char_indices() {
        let (before, after) = (&EVERYTHING[..at], &EVERYTHING[at + c.len_utf8()..]);
        let new = ["", "9", "é", "\n", "{", "\"", "v", "-"][at % 8];
        for text in [before.to_owned(), format!("{before}{after}"), format!("{before}{new}{after}")]
        {
            match text.parse::<Program>() {
                Ok(program) if verify(&program).is_ok() => {
                    let printed = format!("{program:#}");
                    assert_eq!(format!("{:#}", printed.parse::<Program>().unwrap()), printed);
                }
                Ok(_) => {}
                Err(error) => assert!(error.line <= text.lines().count().max(1), "{error}"),
            }
        }
    }
}
