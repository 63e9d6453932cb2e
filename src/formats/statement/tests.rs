use std::io::Write;

use super::*;
use crate::testing::numbered;

const HEADER: &str = "earner,asset,owed,earned,channels,checksum,kind";

fn earned() -> Earned {
    let channels = |amounts: &[u64]| {
        let ids = (0..).map(|number| format!("0x{number:064x}").parse().unwrap());
        ByChannel::from_iter(ids.zip(amounts.iter().map(|amount| (*amount).into())))
    };
    let amounts: [&[u64]; 3] = [&[120_000, 3_456], &[7], &[9]];
    Earned::from_iter(
        (1..)
            .zip(amounts)
            .map(|(number, amounts)| ((numbered(number), numbered(9)), channels(amounts))),
    )
}

/// Returns the rows of a statement of [`earned`], as lines of CSV.
fn lines() -> Vec<String> {
    let earned = earned();
    let sum = StatementSum::of(&earned);
    let line = |(account @ (earner, asset), channels): (&EarnerAsset, &ByChannel)| {
        format!(
            "{earner},{asset},0,0,{},{},publisher",
            channels_cell(channels),
            sum.for_row(account, channels)
        )
    };
    earned.iter().map(line).collect()
}

fn read_bytes(bytes: impl AsRef<[u8]>) -> Result<Earlier, String> {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(bytes.as_ref()).unwrap();
    let assets = Assets {
        decimals: [(numbered(9), 2)].into(),
        ..Assets::default()
    };
    read(&file, None, &assets).map_err(|error| format!("{error:#}"))
}

#[test]
fn a_statement_reads_the_same_however_it_was_kept() {
    let [first, second, third] = &lines()[..] else {
        unreachable!()
    };
    let clean = format!("{HEADER}\n{first}\n{second}\n{third}\n");
    let noted = format!(
        "Février\n{HEADER},note\n{third},\"payé,\nle 3\"\n\n{first}\n{second},Привет\nTotal,,3,3\n"
    );
    let mut workbook = rust_xlsxwriter::Workbook::new();
    workbook.add_worksheet().write(0, 0, "Notes").unwrap();
    let sheet = workbook.add_worksheet();
    for (row, line) in (2..).zip(clean.lines()) {
        sheet.write_row(row, 1, line.split(',')).unwrap();
    }
    for saved in [
        clean.clone().into_bytes(),
        format!("{second}\r\n{first}\r\n{third}\r\n{HEADER}\r\n")
            .replace(',', ";")
            .into(),
        format!("{clean}{clean}{first:.42},paid by wire").into(),
        format!("{}{clean}", format!("{first}\n").repeat(1_200)).into(),
        format!("earner,asset,owed,earned,channels\n{clean}").into(),
        encoding_rs::WINDOWS_1252.encode(&noted).0.into(),
        encoding_rs::WINDOWS_1251.encode(&noted).0.into(),
        format!("\u{feff}{noted}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
        workbook.save_to_buffer().unwrap(),
    ] {
        let earlier = read_bytes(&saved).unwrap();
        assert!(earlier.earned == earned() && !earlier.has_unchecked_rows);
    }
}

#[test]
fn a_statement_that_is_not_whole_is_refused() {
    let [first, second, third] = &lines()[..] else {
        unreachable!()
    };
    let without_checksum = third.rsplitn(3, ',').last().unwrap();
    for (rows, error) in [
        (
            format!("{first}\n{third}"),
            "it was printed with 3 rows, and only 2",
        ),
        (
            format!("{first}\n{first}\n{third}"),
            "it was printed with 3 rows, and only 2",
        ),
        (
            format!("{first}\n{second}\n{without_checksum}"),
            "it was printed with 3 rows, and only 2",
        ),
        (String::new(), "all of its rows are missing"),
        (
            first.replace(":3456", ":345"),
            "line 2: its earner, asset or channels have changed",
        ),
        (
            first.replace("rows3", "3 rows"),
            "line 2: its checksum is not as it was printed",
        ),
        (format!("paid,{first}"), "line 2: earner"),
    ] {
        let found = read_bytes(format!("{HEADER}\n{rows}\n")).err().unwrap();
        assert!(found.starts_with(error), "{found}");
    }
}

#[test]
fn a_statement_without_checksums_is_held_to_its_earned_column() {
    let (earner, asset) = (numbered(1), numbered(9));
    let read_row = |earned: &str, channels: &str| {
        read_bytes(format!(
            "earner;asset;owed;earned;channels\n{earner};{asset};0;{earned};{channels}\n"
        ))
    };
    for earned in [
        "1234.56",
        "1234,56",
        "1,234.6",
        "1.234,56 €",
        "$1,235",
        "1.23E+03",
        "",
    ] {
        assert!(
            read_row(earned, "a:120000 b:3456")
                .unwrap()
                .has_unchecked_rows,
            "{earned}"
        );
    }
    for earned in ["1234.56", "1234,56", "1,234.6", "1235"] {
        let error = read_row(earned, "a:120000 b:345").err().unwrap();
        assert!(
            error.contains("add up to 1203.45, which is less"),
            "{error}"
        );
    }
    let long = format!("{}b:1", "a:1 ".repeat(8_191));
    assert!(
        read_row("", &long)
            .err()
            .unwrap()
            .contains("has cut its channels cell")
    );
    assert!(
        read_bytes("earner,asset,owed,earned,channels\n")
            .unwrap()
            .earned
            .is_empty()
    );
}

#[test]
fn a_checksum_never_changes() {
    assert_eq!(
        lines()[1].split(',').nth(5),
        Some("rows3-be7e9d9fd5f7-aeb6a519")
    );
}
