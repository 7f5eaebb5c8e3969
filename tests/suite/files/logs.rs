//! Logs as people save them.

use std::io::Read;

use lqac::io::{Columns, DecimalMark, FileError, Lines, LogReader, LogWarning, MAX_LINE_BYTES, Problem};
use proptest::prelude::*;

use super::{mangled, utf16};
use crate::support::cases;

const CLEAN: &str = "time,temp,heat\n0,20.5,1.25\n1,21.75,-0.5\n2,1200.25,0\n3,19,0.125\n";
const VALUES: [[f64; 2]; 4] = [[20.5, 1.25], [21.75, -0.5], [1200.25, 0.0], [19.0, 0.125]];

type Rows = Vec<[Option<f64>; 2]>;

fn read_with(bytes: impl Read, columns: &Columns) -> Result<(Rows, Vec<LogWarning>), FileError> {
    let (mut log, mut rows) = (LogReader::new(Lines::new("log.csv", bytes)?, columns)?, Vec::new());
    while let Some(sample) = log.next_sample()? {
        rows.push([sample.state, sample.input].map(|part| part.map(|values| values[0])));
    }
    assert_eq!(log.names().len(), 2);
    Ok((rows, log.warnings()))
}

fn read(text: &str) -> Result<(Rows, Vec<LogWarning>), FileError> {
    read_with(text.as_bytes(), &Columns::new(&["temp"], &["heat"]))
}

#[track_caller]
fn assert_clean(bytes: &[u8], state: &str, input: &str) {
    let found = read_with(bytes, &Columns::new(&[state], &[input]));
    assert_eq!(
        found.unwrap(),
        (VALUES.map(|row| row.map(Some)).to_vec(), Vec::new()),
        "{}",
        String::from_utf8_lossy(bytes)
    );
}

#[test]
fn every_way_of_saving_gives_the_clean_rows() {
    let body = CLEAN.split_once('\n').unwrap().1;
    let european = |separator: &str| CLEAN.replace(',', separator).replace('.', ",");
    let quoted = |text: &str| {
        text.lines().map(|line| format!("\"{}\"\n", line.replace(';', "\",\""))).collect::<String>()
    };
    let each_line =
        |edit: &dyn Fn(&str) -> String| CLEAN.lines().map(|line| edit(line) + "\n").collect::<String>();
    let mut forms = vec![
        CLEAN.trim_end().into(),
        european(";"),
        european("\t"),
        european("  "),
        european(";").replace("1200,25", "1.200,25"),
        quoted(&european(";")),
        CLEAN.replace("1200.25", "\"1,200.25\"").replace("-0.5", "−5E-1"),
        format!("\u{feff}{CLEAN}"),
        format!("Oven test, run 3\nrate,10\n\n{CLEAN}"),
        format!("gains,1,2\n{CLEAN}"),
        format!(
            "# saved 2024, by \"logger\n% more\n{}// end\n",
            CLEAN.replace("\n2,", "\n# lid opened, 1, 2\n2,")
        ),
        format!("# time,temp,heat\n{body}"),
        format!("time,temp,heat\ns,°C,1\n{body}"),
        format!("Time [s], TEMP (°C) , Heat\n{body}"),
        CLEAN.replace('\n', "\n\n  \n"),
        CLEAN.replace('\n', "\n,,\n"),
        each_line(&|line| format!("{line},,")),
        each_line(&|line| format!("  {}  ", line.replace(',', "   "))),
        each_line(&|line| {
            format!("{line},{}", if line.starts_with('t') { "note" } else { "\"a, \"\"b\"\"\nc\"" })
        }),
        each_line(&|line| {
            format!("{},{line}", if line.starts_with('t') { "date" } else { "01.02.2024 10:00" })
        }),
        CLEAN.replace("heat\n", "heat,note\n").replace("0\n3", "0,lid opened\n3"),
    ];
    forms.extend([";", "\t", " ", " , ", "|"].map(|separator| CLEAN.replace(',', separator)));
    forms.extend(["\r\n", "\r"].map(|ending| CLEAN.replace('\n', ending)));
    for form in forms {
        assert_clean(form.as_bytes(), "temp", " HEAT ");
    }
    for form in [
        CLEAN,
        body,
        &body.replace(',', " "),
        european(";").split_once('\n').unwrap().1,
        &format!("A title\n{body}"),
        &format!("0,1,2\n{body}"),
    ] {
        assert_clean(form.as_bytes(), "2", "3");
    }
    let accented = CLEAN.replace("temp", "température");
    for (mark, little_endian) in [("\u{feff}", true), ("\u{feff}", false), ("", true), ("", false)] {
        assert_clean(&utf16(&format!("{mark}{accented}"), little_endian), "TEMPÉRATURE", "heat");
    }
    assert_clean(&accented.chars().map(|c| c as u8).collect::<Vec<u8>>(), "température", "heat");
}

#[test]
fn a_missing_value_is_never_skipped_over() {
    for missing in ["", "NaN", "n/a", "#DIV/0!", "NULL"] {
        let (rows, warnings) = read(&CLEAN.replace("21.75", missing)).unwrap();
        assert_eq!(rows[..3], [[Some(20.5), Some(1.25)], [None, Some(-0.5)], [Some(1200.25), Some(0.0)]]);
        assert_eq!(warnings, [LogWarning::MissingValues { rows: 1, line: 3, transitions: 2 }]);
        assert_eq!(
            read(&CLEAN.replace("-0.5", missing)).unwrap().1,
            [LogWarning::MissingValues { rows: 1, line: 3, transitions: 1 }]
        );
    }
    assert_eq!(read(&CLEAN.replace("21.75,", "").replace(',', " ")).unwrap().0[1], [None, None]);
    assert_eq!(read(&format!("{CLEAN}Total,1261.5,0.875\n")).unwrap().0[4], [None, None]);
    let (rows, warnings) = read(&CLEAN.repeat(2)).unwrap();
    assert_eq!((rows[4], warnings), ([None, None], vec![LogWarning::RepeatedHeader { line: 6 }]));
    assert_eq!(read("temp,heat\n1,2\n,\n3,4\n").unwrap().1, [LogWarning::EmptyRow { line: 3 }]);
}

#[test]
fn uneven_sampling_is_found_in_numbers_and_clock_times() {
    let timed = |times: [&str; 4]| {
        read(&format!("time,temp,heat\n{}", times.map(|time| format!("{time},1.5,2\n")).concat())).unwrap().1
    };
    assert_eq!(timed(["0", "1.01", "1.99", "3"]), []);
    assert_eq!(read("temp,heat,T\n1.5,2,90\n2,1,70\n4,3,65\n").unwrap().1, [], "T is a temperature here");
    assert_eq!(
        timed(["0", "1", "2", "6"]),
        [LogWarning::UnevenSampling { mean: 2.0, interval: 4.0, line: 5 }]
    );
    assert_eq!(
        timed([
            "2024-01-01T23:59:58Z",
            "2024-01-01T23:59:59Z",
            "2024-01-02T00:00:00Z",
            "2024-01-02T00:00:01Z"
        ]),
        []
    );
    assert_eq!(
        timed(["10:00:00", "10:00:01", "10:00:02", "10:00:09"]),
        [LogWarning::UnevenSampling { mean: 3.0, interval: 7.0, line: 5 }]
    );
}

#[test]
fn anything_ambiguous_is_refused_with_its_place() {
    let refused = |text: &str, place: &str, problem: fn(&Problem) -> bool| {
        let error = read(text).unwrap_err();
        assert!(
            problem(error.problem()) && error.to_string().starts_with(&format!("log.csv{place}: ")),
            "{error}"
        );
    };
    refused(&CLEAN.replace("21.75", "21.7x"), ", line 3, column 2", |problem| {
        matches!(problem, Problem::NotANumber { .. })
    });
    refused(&CLEAN.replace("20.5", "20.5x"), ", line 2, column 2", |problem| {
        matches!(problem, Problem::NotANumber { .. })
    });
    refused(&CLEAN.replace("21.75", "inf"), ", line 3, column 2", |problem| {
        matches!(problem, Problem::NotANumber { .. })
    });
    refused(&CLEAN.replace("21.75", "21,75"), ", line 3, column 4", |problem| {
        matches!(problem, Problem::TooManyFields { .. })
    });
    refused(&CLEAN.replace('.', ","), ", line 2, column 4", |problem| {
        matches!(problem, Problem::TooManyFields { .. })
    });
    refused(&CLEAN.replace(',', ";").replace("21.75", "21,75"), ", line 3, column 2", |problem| {
        matches!(problem, Problem::MixedMarks { .. })
    });
    refused("temp\theat\n1,234\t2\n", ", line 2, column 1", |problem| {
        matches!(problem, Problem::AmbiguousNumber { .. })
    });
    refused("temp;heat\n0,5;2\n1.234;2\n", ", line 3, column 1", |problem| {
        matches!(problem, Problem::AmbiguousNumber { .. })
    });
    refused(&CLEAN.replace("21.75", "\"21.75"), ", line 3", |problem| {
        matches!(problem, Problem::UnclosedQuote)
    });
    refused(&CLEAN.replace("time", "temp"), ", line 1", |problem| {
        matches!(problem, Problem::AmbiguousColumn { first: 1, second: 2, .. })
    });
    refused(&CLEAN.replace("temp", "tmep"), ", line 1", |problem| {
        matches!(problem, Problem::UnknownColumn { suggestion: Some(_), .. })
    });
    refused("1.5,2\n3,4\n", ", line 1", |problem| matches!(problem, Problem::NoHeader { .. }));
    refused("time,temp,heat\n3,1,1\n2,1,2\n1,3,1\n", ", line 2, column 1", |problem| {
        matches!(problem, Problem::Reversed)
    });
    refused("temp,heat\n", "", |problem| matches!(problem, Problem::NoData));
    refused("PK\x03\x04\0\0", ", line 1", |problem| matches!(problem, Problem::Binary));
    let by_number =
        |state, input| read_with(CLEAN.as_bytes(), &Columns::new(&[state], &[input])).unwrap_err();
    assert!(matches!(by_number("0", "1").problem(), Problem::NoSuchColumn { number: 0, width: 3 }));
    assert!(matches!(by_number("2", "temp").problem(), Problem::RepeatedColumn));
    for (mark, value) in [(DecimalMark::Point, 1234.0), (DecimalMark::Comma, 1.234)] {
        let columns = Columns::new(&["1"], &["2"]).with_decimal_mark(mark);
        assert_eq!(read_with(&b"1,234\t2\n"[..], &columns).unwrap().0, [[Some(value), Some(2.0)]]);
    }
    let endless = read_with(std::io::repeat(b'1'), &Columns::new(&["1"], &["2"])).unwrap_err();
    assert!(matches!(endless.problem(), Problem::TooLong { limit: MAX_LINE_BYTES, .. }));
}

#[test]
fn memory_does_not_grow_with_the_log() {
    let peak = |rows: usize| {
        let text: String = (0..rows).map(|t| format!("{t},{}.5,{}\n", t % 7, t % 3)).collect();
        let stream = || {
            let mut log =
                LogReader::new(Lines::new("log", text.as_bytes()).unwrap(), &Columns::new(&["2"], &["3"]))
                    .unwrap();
            assert_eq!(std::iter::from_fn(|| log.next_sample().unwrap().map(drop)).count(), rows);
        };
        allocation_counter::measure(stream).bytes_max
    };
    assert_eq!(peak(200_000), peak(2000));
}

proptest! {
    #![proptest_config(cases(5000))]

    #[test]
    fn no_bytes_make_the_log_reader_panic(bytes in mangled(CLEAN), by_name in any::<bool>()) {
        let columns = if by_name { Columns::new(&["temp"], &["heat"]) } else { Columns::new(&["1"], &["2"]) };
        match read_with(&bytes[..], &columns) {
            Ok((rows, _)) => prop_assert!(rows.iter().flatten().flatten().all(|value| value.is_finite())),
            Err(error) => prop_assert!(error.to_string().starts_with("log.csv")),
        }
    }
}
