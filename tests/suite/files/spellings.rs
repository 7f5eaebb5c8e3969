//! Other spellings of the kinds of log in `faults`.

use lqac::io::{Columns, FileError, LogReader, LogWarning, Problem};

const ROWS: usize = 60;

fn values(i: usize) -> [f64; 2] {
    [20.0 + (i * i % 17) as f64 / 8.0, (i * 7 % 11) as f64 / 4.0 - 1.0]
}

/// The rows at which a transition ends, and the warnings. Every transition must join neighbours.
fn read(text: &str, columns: &Columns) -> Result<(Vec<usize>, Vec<LogWarning>), FileError> {
    let (mut log, mut ends) = (LogReader::from_reader("log", text.as_bytes(), columns)?, Vec::<usize>::new());
    log.for_each_transition(1, |step| {
        let is_at = |&i: &usize| {
            [step.state[0], step.input[0]] == values(i - 1) && step.next_state[0] == values(i)[0]
        };
        ends.push(
            (ends.last().map_or(1, |last| last + 1)..ROWS)
                .find(is_at)
                .unwrap_or_else(|| panic!("{step:?} in\n{text}")),
        );
        Ok::<_, FileError>(())
    })?;
    Ok((ends, log.warnings()))
}

fn named() -> Columns {
    Columns::new(&["x"], &["u"])
}

fn text(header: &str, line: impl Fn(usize, String, String) -> String) -> String {
    let row = |i: usize| line(i, format!("{:?}", values(i)[0]), format!("{:?}", values(i)[1])) + "\n";
    header.to_string() + &(0..ROWS).map(row).collect::<String>()
}

fn all_but(left_out: &[usize]) -> Vec<usize> {
    (1..ROWS).filter(|i| !left_out.contains(i)).collect()
}

#[test]
fn each_spelling_gives_every_transition() {
    let by_name = [
        text("", |_, x, u| format!("x={x} u={u}")),
        text("booting...\n", |_, x, u| format!("X: {x} C\tU: {u}")),
        text(
            "",
            |i, x, u| if i % 2 == 0 { format!("x = {x}; u = {u}") } else { format!("u = {u}; x = {x}") },
        ),
        text("", |_, x, u| format!(">x:{x}\n>u:{u}")),
        text("", |i, x, u| format!("{{\"t\": {i}, \"x\": {x}, \"u\": {u}}}")),
        text("", |i, x, u| format!("[10:00:{i:02}.250] x:{x},u:{u}")),
        text("10:00:00.000 -> x,u\n", |i, x, u| format!("10:01:{i:02}.000 -> {x},{u}")),
        text("x,u\0\n", |_, x, u| format!("{x},\0{u}\r\0")),
        text("\"x\" \"u\"\n", |i, x, u| format!("\"{}\" {x} {u}", i + 1)),
        text("\"\",\"x\",\"u\"\n", |i, x, u| format!("\"{}\",{x},{u}", i + 1)),
        text("x|note|u\n", |_, x, u| format!("{x}|\"a\nb\"|{u}")),
        text("x note u\n", |_, x, u| format!("{x} \"a\nb\" {u}")),
        text("t,x,u,a,b,c,d\n", |i, x, u| format!("{i},{x},{u}{}", if i < 12 { "" } else { ",1,2,3,4" })),
        text("Model,DSO\nRecord Length,60,1\nSample Interval,0.001,1\nTIME,x,u\n", |i, x, u| {
            format!("{i}e-3,{x},{u}")
        }),
        text("LabVIEW Measurement\t\n***End_of_Header***\t\n", |i, x, u| {
            let segment = "\t\nChannels\t2\t\t\nSamples\t20\t20\t\nX0\t0\t0\t\n***End_of_Header***\t\t\t\nX_Value\tx\tu\tComment\n";
            format!("{}{i}\t{x}\t{u}", if i % 20 == 0 { segment } else { "" }).replace('.', ",")
        }),
    ];
    for text in by_name {
        assert_eq!(read(&text, &named()).unwrap(), (all_but(&[]), Vec::new()), "{text}");
    }
    for header in ["\t0\t1\n", "time\t101\t102\n", "0\t1\t2\n"] {
        let text = text(header, |i, x, u| format!("{i}\t{x}\t{u}"));
        assert_eq!(
            read(&text, &Columns::new(&["2"], &["3"])).unwrap(),
            (all_but(&[]), Vec::new()),
            "{header}"
        );
    }
}

#[test]
fn every_spelling_of_time_shows_a_gap_and_the_order_of_the_rows() {
    // Hourly from the 11th of a month, so that the day cannot be told from the month at first.
    let spellings: [fn(usize, usize) -> String; 11] = [
        |day, hour| format!("2025-03-{day:02}T{hour:02}:00:00+01:00"),
        |day, hour| format!("2025-03-{day:02} {hour:02}:00:00.000Z"),
        |day, hour| format!("2025/03/{day:02} {hour}:00"),
        |day, hour| format!("3/{day}/2025 {}:00:00 {}", (hour + 11) % 12 + 1, ["AM", "PM"][hour / 12]),
        |day, hour| format!("03/{day:02}/25 {}:00 {}", (hour + 11) % 12 + 1, ["am", "pm"][hour / 12]),
        |day, hour| format!("{day:02}.03.2025 {hour:02}:00"),
        |day, hour| format!("{day:02}/03/2025 {hour:02}:00:00"),
        |day, hour| format!("{day}-Mar-2025 {hour:02}:00:00"),
        |day, hour| format!("Mar {day}, 2025 {hour:02}:00:00"),
        |day, hour| format!("{day:02}.03.2025;{hour:02}:00:00"),
        |day, hour| format!("{}", 1_740_787_200 + 86_400 * day + 3600 * hour),
    ];
    for spell in spellings {
        let header = if spell(1, 1).contains(';') { "x;u;Date;Time\n" } else { "x;u;logged\n" };
        let timed = |hours: &dyn Fn(usize) -> usize| {
            read(
                &text(header, |i, x, u| format!("{x};{u};{}", spell(11 + hours(i) / 24, hours(i) % 24))),
                &named(),
            )
        };
        assert_eq!(timed(&|i| i).unwrap(), (all_but(&[]), Vec::new()), "{}", spell(11, 13));
        let gap = timed(&|i| if i < 45 { i } else { i + 48 }).unwrap();
        assert_eq!(gap, (all_but(&[45]), vec![LogWarning::Gaps { count: 1, line: 47 }]), "{}", spell(11, 13));
        assert!(
            matches!(timed(&|i| ROWS - i).unwrap_err().problem(), Problem::Reversed),
            "{}",
            spell(11, 13)
        );
    }
    // The clocks go forward, and the zone with them.
    let summer = text("t,x,u\n", |i, x, u| {
        format!("2025-03-30T0{}:{:02}:00+0{}:00,{x},{u}", 1 + 2 * (i / 30), 2 * (i % 30), 1 + i / 30)
    });
    assert_eq!(read(&summer, &named()).unwrap(), (all_but(&[]), Vec::new()));
}

#[test]
fn an_error_in_any_spreadsheets_words_is_a_lost_value() {
    for error in ["#NAME?", "#N/A", "#WERT!", "#¡VALOR!", "#NV", "#####", "Err:502"] {
        let text = text("x,u\n", |i, x, u| format!("{},{u}", if i == 30 { error } else { &x }));
        assert_eq!(read(&text, &named()).unwrap().0, all_but(&[30, 31]), "{error}");
    }
    let coded = text("x,u\n", |i, x, u| {
        format!(
            "{},{u}",
            [&x, "ERR", "-999.00"][[1, 2].map(|k| k * usize::from(i == 20 * k)).iter().sum::<usize>()]
        )
    });
    assert_eq!(
        read(&coded, &named().with_missing("err").with_missing("-999")).unwrap().0,
        all_but(&[20, 21, 40, 41])
    );
}

#[test]
fn a_wild_value_is_reported_and_a_pulse_is_not() {
    let warnings = |line: &dyn Fn(usize) -> [f64; 2]| {
        let text: String = (0..200).map(|i| format!("{:?},{:?}\n", line(i)[0], line(i)[1])).collect();
        let mut log = LogReader::from_reader("log", text.as_bytes(), &Columns::new(&["1"], &["2"])).unwrap();
        while log.next_sample().unwrap().is_some() {}
        log.warnings()
    };
    let outlier = |value: f64, line: u64| vec![LogWarning::Outlier { name: "column 1".into(), value, line }];
    assert_eq!(warnings(&|i| if i % 10 == 3 { [85.0, 0.5] } else { values(i) }), outlier(85.0, 4));
    assert_eq!(warnings(&|i| [if i == 150 { 0.0 } else { 5.5 + 0.4 * i as f64 }, 0.5]), outlier(0.0, 151));
    assert_eq!(warnings(&|i| [values(i)[0], if i == 50 { 100.0 } else { 0.0 }]), []);
}

#[test]
fn a_first_row_that_could_be_a_header_or_data_is_refused_until_a_flag_says() {
    let text: String = (0..20).map(|i| format!("{},{}\n", i * i % 7, (i + 1) % 2)).collect();
    let count = |columns: Columns| {
        let mut log = LogReader::from_reader("log", text.as_bytes(), &columns)?;
        Ok::<_, FileError>(std::iter::from_fn(|| log.next_sample().unwrap().map(drop)).count())
    };
    let columns = || Columns::new(&["1"], &["2"]);
    assert!(count(columns()).unwrap_err().to_string().contains("--header or --no-header"));
    assert_eq!([true, false].map(|header| count(columns().with_numeric_header(header)).unwrap()), [19, 20]);
}
