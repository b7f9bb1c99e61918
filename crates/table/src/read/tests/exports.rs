//! Tables in the shapes that instruments, services and scripts give them.

use super::*;

/// The params' headers, each row's cells for them, and the notes, with `;` between.
pub(super) fn outline(mut reader: Reader) -> Result<String, String> {
    let columns = reader.columns().iter().cloned().enumerate();
    let columns: Vec<_> = columns.filter(|pair| pair.1.param.is_some()).collect();
    let heading = |(_, column): &(usize, Column)| format!("{}:{}", column.name, column.unit);
    let mut parts = vec![columns.iter().map(heading).collect::<Vec<_>>().join("|")];
    while let Some(chunk) = reader.next_chunk(2)? {
        let rows = chunk.parse();
        for row in 0..rows.len() {
            let cells = columns.iter().map(|pair| rows.cell(row, pair.0).to_string());
            let cells = cells.collect::<Vec<_>>().join("|");
            parts.push(rows.problem(row).map_or(cells, str::to_owned));
        }
    }
    parts.extend(reader.take_notes());
    Ok(parts.join("; "))
}

pub(super) fn table(bytes: &[u8], params: &str, sheet: Option<&str>) -> String {
    let params: Vec<_> = params.split(' ').map(String::from).collect();
    Reader::memory(bytes.into(), &params, &[], sheet)
        .and_then(outline)
        .unwrap_or_else(|cause| cause)
}

fn check(cases: &[(&str, &str, &str)]) {
    let mut wrong = String::new();
    for &(params, text, expected) in cases {
        let found = table(text.as_bytes(), params, None);
        if found != expected {
            wrong += &format!("{text:?}\n   is {found}\n  not {expected}\n");
        }
    }
    assert!(wrong.is_empty(), "{wrong}");
}

#[test]
fn the_header_is_the_one_that_the_body_belongs_to() {
    let site =
        "Source,Time Zone,Elevation,\nX,-7,1800,\nHour,DNI,Albedo,Wind\n11,956,0.8,2\n12,9,0.7,3\n";
    let lvm = "LabVIEW Measurement\t\nTime\t10:15:02.5\n***End_of_Header***\t\n\t\nChannels\t2\t\t\n\
               X_Dimension\tTime\tTime\t\nX0\t0\t0\t\n***End_of_Header***\t\t\t\n\
               X_Value\tForce\tStrain\tComment\n0,0\t1,5\t2\n0,1\t2,5\t3\tslip\n0,2\t3,5\t4\n";
    check(&[
        (
            "albedo time_zone",
            "Source,Time Zone\nX,-7\nHour,DNI,Albedo\n11,956,0.8\n",
            "Albedo:; 0.8; the header is row 3; row 1, which names `time_zone`, sets nothing",
        ),
        (
            "albedo time_zone elevation",
            site,
            "Albedo:; 0.8; 0.7; the header is row 3; row 1, which names `time_zone`, sets nothing",
        ),
        (
            "elevation",
            site,
            r#"no column names `elevation`; the header has "Hour", "DNI", "Albedo", "Wind""#,
        ),
        (
            "elevation",
            "Elevation,1800\nday,rain\n1,2\n",
            r#"no column names `elevation`; the header has "day", "rain""#,
        ),
        ("tilt", &format!("Tilt,20\n{}Hour,Tilt\n1,30\n", "Key:,1\n".repeat(40)), "Tilt:; 30"),
        (
            "ch1",
            "Model,MSO\nSource,CH1\nUnits,V\n\nCH1,TIME\n0.5,0\n",
            "CH1:; 0.5; the header is row 5; row 2, which names `ch1`, sets nothing",
        ),
        ("force", lvm, "Force:; 1,5; 2,5; 3,5"),
        (
            "force time",
            lvm,
            "Force:; 1,5; 2,5; 3,5; the header is row 9; row 2, which names `time`, sets nothing",
        ),
        (
            "temp rh",
            "\"Plot Title: 7\"\n\"#\",\"Temp, °F (LGR S/N: 20)\",\"RH, %\"\n1,70.2,41\n",
            "Temp:°F|RH:%; 70.2|41",
        ),
        (
            "a b",
            "a,b\n1,2\n3,4\n\nb,a\n5,6\n",
            "rows 1 and 5 each head a table; keep one of the two",
        ),
        ("a b", "a,b\n1,2\na,b\n3,4\n", "a:|b:; 1|2; a|b; 3|4"),
        ("a b", "# a,b\n1,2\n# a,b\n3,4\n", "a:|b:; 1|2; # a|b; 3|4"),
        (
            "a",
            "a [kg],b\n1,2\na [t],b\n3,4\n5,6\n",
            "rows 1 and 3 each head a table; keep one of the two",
        ),
        (
            "b",
            "a,b,c\n1,2,3\n4,5,6\n,,\nx,y,\n7,8,\n",
            "rows 1 and 5 each head a table; keep one of the two",
        ),
        ("a b", "a,b\n1,2\n# b\n3,4\nfoo,bar\n5,6\n", "a:|b:; 1|2; 3|4; foo|bar; 5|6"),
        ("a b", "varied,a,b\na,1,2\nb,3,4\n", "a:|b:; 1|2; 3|4"),
    ]);
}

#[test]
fn units_and_further_headings_lie_between_header_and_body() {
    let toa5 = "\"TOA5\",\"Mast\",\"CR1000\",\"12\"\n\"TIMESTAMP\",\"RECORD\",\"AirT\",\"RH\"\n\
                \"TS\",\"RN\",\"Deg C\",\"%\"\n\"\",\"\",\"Avg\",\"Min\"\n\"2031-06-02 08:00:00\",0,21.5,81.4\n";
    check(&[
        (
            "timestamp record air_t rh",
            toa5,
            "TIMESTAMP:|RECORD:|AirT:Deg C|RH:%; 2031-06-02 08:00:00|0|21.5|81.4",
        ),
        ("n", "\"TIMESTAMP\",\"n\"\n\"TS\",\"\"\n\"\",\"Min\"\n\"2031-06-02\",3\n", "n:; 3"),
        ("load rh", "load,rh\n\n(kN),(%)\n\n\n1,81.4\n", "load:kN|rh:%; 1|81.4"),
        ("load rh", "load,rh\nfurlong,%\n1,81.4\n", "load:furlong|rh:%; 1|81.4"),
        ("load n", "load,n\nkN,1\nNaN,2\n3,4\n", "load:kN|n:; NaN|2; 3|4"),
        ("span m", "span,m\nm,kg\n1,2\n", "span:m|m:kg; 1|2"),
        ("load", "load\nCell 7\nkN\n1\n", "load:kN; 1; row 2 is taken as a further heading"),
        ("load", "id,load\n,kN\na,\nb,1\n", "load:kN; ; 1"),
        ("load", "id,load\n,kN\na,n/a\nb,1\n", "load:kN; n/a; 1"),
        ("load", "id,load\na,N/A\nb,1\n", "load:; N/A; 1"),
        ("load", "id,load\na,high\nb,1\n", "load:; high; 1"),
        ("load", "load [kN]\nN\n1\n", r#"row 2: column "load [kN]" is given a second unit, "N""#),
    ]);
}

#[test]
fn spaces_separate_columns() {
    check(&[
        (
            "x y",
            "# x y\n1.5e+00 -2.0e-01\n# again\n3e+00 4e+00\n",
            "x:|y:; 1.5e+00|-2.0e-01; 3e+00|4e+00",
        ),
        ("x y", "# run 7\n# t x [kg m] y (%)\n0 1 2\n", "x:kg m|y:%; 1|2"),
        ("wspd", "#YY  WSPD ATMP\n#yr  m/s  degC\n2031  5.0  1.5\n", "WSPD:m/s; 5.0"),
        (
            "dry_mass",
            "Time      Dry Mass (kg)\n--------  -------------\n  1 -2.5\n",
            "Dry Mass:kg; -2.5",
        ),
        ("x", "when              x\n2031-06-02 08:15  2\n", "x:; 2"),
        (
            "x y",
            "\"id\" \"x\" \"y\"\n\"a b\" 1 2\n\"c\" 3\n",
            "x:|y:; 1|2; it has 2 cells, but the header has 3",
        ),
        (
            "x y",
            "x y n\nkg %\n1 2 3\n",
            "row 2 has 2 units for 3 columns; write `-` for a column without one",
        ),
        ("x y", "Study of x\nx,y\n1,2\n", "x:|y:; 1|2"),
        ("dry_mass", "Dry Mass\n1 200\n", "Dry Mass:; 1 200"),
    ]);
    assert!(table(b"share %\n81 %\n", "share", None).contains("is close to `share`"));
    for lines in [["isp margin\n", "1 2\n"], ["# id margin\n", "1 2\n"]] {
        let mut reader = open(Pieces(lines.map(Vec::from).into())).unwrap();
        assert_eq!(reader.next_chunk(100).unwrap().unwrap().parse().cell(0, 1), Cell::Text("2"));
    }
}

#[test]
fn what_is_passed_over_inside_a_table_is_noted() {
    let moved = "empty and passed over, so later rows move up";
    check(&[
        ("x", "x,y\n\n1,2\n,\n3,4\n\n,\n\n", &format!("x:; 1; 3; row 4 is {moved}")),
        ("x", "x\n1\n\n\n\n2\n", &format!("x:; 1; 2; rows 3, 4 and 5 are {moved}")),
        (
            "x",
            &format!("x\n1{}2", "\n".repeat(101)),
            &format!("x:; 1; 2; rows 3, 4, 5, 6, 7 and 95 more are {moved}"),
        ),
        (
            "x",
            "t,x,y\n1,2,3\n\nx: Wind speed (m/s)\n\nPVGIS (c) Someone, 2001-2031\n",
            "x:; 2; rows 4 and 6 are text beside the table, passed over",
        ),
        ("x", "t,x\n1,2\nThe third case,\n", "x:; 2; "),
    ]);
}

/// The file is from PyArrow.
#[cfg(feature = "parquet")]
#[test]
fn parquet_durations_have_units_and_short_floats_few_digits() {
    let found =
        table(include_bytes!("durations.parquet"), "s ms lap.us ns count single half", None);
    let expected =
        "s:|ms:|lap.us:|count:|ns:|single:|half:; 90 s|90 s|90 s|90|-0.0000015 s|0.1|0.1";
    assert_eq!(found, expected);
}
