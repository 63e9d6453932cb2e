//! Exports that overlap, grow and change their shape.

use super::*;
use crate::upload::OtherTitles;
use crate::upload::memo::Description;

/// Sends each file with `--only-new`. Returns the number of events paid, and what the last run said.
async fn pay(to: &Shared, files: &[&str], rulings: impl Fn() -> Rulings) -> (usize, String) {
    let mut said = Ok(String::new());
    for file in files {
        said.unwrap();
        said = submit_text(&[to], file, Choice::OnlyNew, rulings()).await;
    }
    (to.lock().paid, said.unwrap_or_else(|error| error))
}

fn fresh() -> Shared {
    sentry(false, &[])
}

fn ruled(ids: &[&str], figures: &[&str]) -> Rulings {
    let owned = |headers: &[&str]| headers.iter().map(ToString::to_string).collect();
    Rulings {
        id_columns: owned(ids),
        figure_columns: owned(figures),
        ..Rulings::default()
    }
}

fn with_column(header: &str, cell: &str, count: u32) -> String {
    format!("Date;Publisher;{header};Impressions\n2026-11-20;@;{cell};{count}\n")
}

#[tokio::test(start_paused = true)]
async fn a_column_is_a_figure_an_id_or_a_question() {
    for (header, before, after, expected) in [
        ("Fill rate", "0.91", "0.95", 1_200),
        ("Klickrate", "1,2 %", "1,3 %", 1_200),
        ("Umsatz", "12", "14,40", 1_200),
        ("Umsatz", "12,50", "15", 1_200),
        ("Umsatz", "--", "3 €", 1_200),
        ("Page views", "400", "480", 1_200),
        ("Revenue", "k. A.", "3", 1_200),
        ("Order", "7", "7", 1_200),
        ("Line item ID", "400", "480", 2_200),
        ("Hour", "10", "12", 2_200),
        ("Country", "DE", "FR", 2_200),
        ("Cost type", "CPM", "CPC", 2_200),
        ("OS version", "17.1", "17.2", 2_200),
        ("Umsatz", "12", "14", 1_000),
        ("Umsatz", "12.50 Euro", "14.50 Euro", 1_000),
        ("Report date", "2026-11-21", "2026-11-22", 1_000),
        ("Umsatz", "k. A.", "14,40", 1_000),
        ("Order", "", "8", 1_000),
        ("Last change", "2026-11-20", "2026-11-21", 1_000),
    ] {
        let files = [
            with_column(header, before, 1_000),
            with_column(header, after, 1_200),
        ];
        let files = files.each_ref().map(String::as_str);
        let sentry = &fresh();
        let (paid, said) = pay(sentry, &files, Rulings::default).await;
        assert_eq!(paid, expected, "{header} {after}: {said}");
        if expected == 1_000 {
            assert_says(&said, &format!("all but the columns [{header:?}]"));
            let unsaid = submit_text(&[sentry], files[1], Choice::Unsaid, Rulings::default()).await;
            assert_says(&unsaid.unwrap_err(), "--figure-column");
            assert_eq!(
                pay(sentry, &files[1..], || ruled(&[], &[header])).await.0,
                1_200
            );
        }
        if before != after {
            assert_eq!(
                pay(&fresh(), &files, || ruled(&[header], &[])).await.0,
                2_200
            );
        }
    }
}

#[tokio::test(start_paused = true)]
async fn numbers_raise_no_question_while_the_paid_rows_are_still_there() {
    let first = with_column("Order", "7", 1_000);
    let second = with_column("Order", "8", 50) + "2026-11-20;@;7;1200\n";
    assert_eq!(
        pay(&fresh(), &[&first, &second], Rulings::default).await.0,
        1_250
    );
}

#[tokio::test(start_paused = true)]
async fn an_export_that_changes_its_columns_or_its_dates_pays_nothing_twice() {
    let first = "Date,Publisher,Impressions\n2026-11-02,@,1000\n";
    for (second, expected, words) in [
        (
            "Impressions,Publisher,Datum\n1200,@,02.11.2026",
            1_200,
            "200 accepted",
        ),
        (
            "Dimension.DATE,Publisher,Impressions,Fill\n20261102,@,1200,0.5",
            1_200,
            "look like figures",
        ),
        (
            "Date,Publisher,Impressions\n46328,@,1200",
            1_200,
            "200 accepted",
        ),
        (
            "Day,Publisher,Impressions\n11/2/2026,@,1200\n11/13/2026,@,5",
            1_205,
            "205 accepted",
        ),
        (
            "Day,Publisher,Impressions\n2/11/2026,@,1200\n13/11/2026,@,5",
            1_205,
            "205 accepted",
        ),
        (
            "Day,Publisher,Impressions\n11/2/2026,@,1200",
            1_000,
            "cannot be compared",
        ),
        (
            "Date,Publisher,Impressions\n2 novembre 2026,@,1200",
            1_000,
            "cannot be compared",
        ),
        (
            "Date,Country,Country ID,Publisher,Impressions\n2026-11-02,DE,7,@,1200",
            1_000,
            "\"Country ID\"",
        ),
        (
            "Date,Ad unit,Publisher,Impressions\n2026-11-02,a,@,700\n2026-11-02,b,@,500",
            1_000,
            "\"adUnit\"",
        ),
        (
            "Date,Hour,Publisher,Impressions\n2026-11-02,9,@,1200",
            1_000,
            "\"Hour\"",
        ),
        (
            "Month,Publisher,Impressions\n2026-11,@,1200",
            1_000,
            "was paid for 2026-11-02",
        ),
        (
            "Report of 2026-11-02\nPublisher,Impressions\n@,1200",
            1_000,
            "was paid for 2026-11-02",
        ),
        (
            "Month,Publisher,Impressions\n2026-12,@,5",
            1_005,
            "5 accepted",
        ),
        ("id,publisher,impressions\ngap-0,@,5", 1_005, "5 accepted"),
    ] {
        let (paid, said) = pay(&fresh(), &[first, second], Rulings::default).await;
        assert_eq!(paid, expected, "{second}: {said}");
        assert_says(&said, words);
    }
}

#[tokio::test(start_paused = true)]
async fn a_renamed_row_is_asked_about_where_the_file_shows_that_it_is_a_later_export() {
    let file = |rows: &str| {
        format!(
            "Date,Campaign,Publisher,Impressions\n{}",
            rows.replace('|', "\n").replace('#', "2026-11-0")
        )
    };
    let first = file("#1,Spring,@,10|#2,Spring,@,20|#2,Other,@,5");
    for (second, expected, words) in [
        (
            "#1,Sale,@,10|#2,Sale,@,20|#2,Misc,@,5|#3,Sale,@,1",
            35,
            "all but the columns [\"Campaign\"]",
        ),
        (
            "#2,Sale,@,25|#2,Other,@,5",
            35,
            "all but the columns [\"Campaign\"]",
        ),
        ("#1,Winter,@,7|#2,Winter,@,8", 50, "is taken for a new row"),
        (
            "#2,Spring,@,19|#2,Other,@,5|#2,Winter,@,8",
            43,
            "fallen by 1 ",
        ),
    ] {
        let (paid, said) = pay(&fresh(), &[&first, &file(second)], Rulings::default).await;
        assert_eq!(paid, expected, "{second}: {said}");
        assert_says(&said, words);
    }
}

#[tokio::test(start_paused = true)]
async fn growth_is_still_known_once_the_first_upload_has_expired() {
    let sentry = &fresh();
    for count in [1_000, 1_200, 1_500, 1_501] {
        let file = format!("publisher,impressions,Fill rate\n@,{count},0.{count}");
        assert_eq!(pay(sentry, &[&file], Rulings::default).await.0, count);
        let uploads = &mut sentry.lock().uploads;
        uploads.drain(..uploads.len() - 1);
    }
}

#[tokio::test(start_paused = true)]
async fn reports_that_differ_only_in_their_titles_are_paid_as_the_titles_say() {
    let included = || Rulings {
        other_titles: Some(OtherTitles::Included),
        ..Rulings::default()
    };
    let file = |title: &str, count: u32| format!("{title}\nPublisher,Impressions\n@,{count}");
    let sentry = &fresh();
    for (title, paid) in [("# 20261214", 5), ("# 20261215", 10), ("# 20261214", 10)] {
        submit_text(
            &[sentry],
            &file(title, 5),
            Choice::Unsaid,
            Rulings::default(),
        )
        .await
        .unwrap();
        assert_eq!(sentry.lock().paid, paid);
    }
    let running = [
        file("Status of 2026-12-14", 100),
        file("Status of 2026-12-15", 120),
    ];
    assert_eq!(
        pay(&fresh(), &[&running[0], &running[1]], included).await.0,
        120
    );
    let rolling = [
        file("20261201-20261207", 700),
        file("20261202-20261208", 710),
    ];
    let (paid, said) = pay(&fresh(), &[&rolling[0], &rolling[1]], included).await;
    assert_eq!(paid, 700);
    assert_says(&said, "overlap in part");
}

#[tokio::test(start_paused = true)]
async fn a_running_total_that_begins_anew_is_not_taken_for_the_old_one() {
    let included = || Rulings {
        other_titles: Some(OtherTitles::Included),
        ..Rulings::default()
    };
    for (titles, expected) in [
        (
            ["2026-11-01 - 2026-11-01", "2026-12-01 - 2026-12-01"],
            "100 accepted",
        ),
        (
            ["Through 2026-11-30", "Through 2026-12-01"],
            "has begun anew",
        ),
    ] {
        let [old, new] = [(titles[0], 300), (titles[1], 100)]
            .map(|(title, count)| format!("{title}\npublisher,clicks\n@,{count}"));
        assert_says(&pay(&fresh(), &[&old, &new], included).await.1, expected);
    }
}

#[tokio::test(start_paused = true)]
async fn a_later_ruling_puts_a_wrong_judgement_right() {
    let files = [
        with_column("Position", "25%", 1_000),
        with_column("Position", "50%", 1_200),
    ];
    let sentry = &fresh();
    assert_says(
        &pay(sentry, &[&files[0], &files[1]], Rulings::default)
            .await
            .1,
        "look like figures",
    );
    assert_eq!(
        pay(sentry, &[&files[1]], || ruled(&["Position"], &[]))
            .await
            .0,
        2_200
    );

    let titled =
        ["DE", "US"].map(|country| format!("Country: {country}\n{}", with_column("Note", "", 5)));
    let separate = || Rulings {
        other_titles: Some(OtherTitles::Separate),
        ..Rulings::default()
    };
    assert_eq!(
        pay(&fresh(), &[&titled[0], &titled[1], &titled[1]], separate)
            .await
            .0,
        10
    );
}

#[tokio::test(start_paused = true)]
async fn overlapping_logs_under_dated_titles_pay_no_event_twice() {
    for (header, expected) in [("event_id", 3), ("request", 2)] {
        let logs = [(14, "a", "b"), (15, "b", "c")].map(|(day, one, other)| {
            format!("Log of 2026-12-{day}\ntype,publisher,{header}\nclick,@,{one}\nclick,@,{other}")
        });
        assert_eq!(
            pay(&fresh(), &[&logs[0], &logs[1]], Rulings::default)
                .await
                .0,
            expected
        );
    }
}

#[tokio::test(start_paused = true)]
async fn validators_of_different_releases_are_not_paid_differently() {
    let both = [&fresh(), &fresh()];
    both[1].lock().is_old = true;
    let separate = || Rulings {
        other_titles: Some(OtherTitles::Separate),
        ..Rulings::default()
    };
    for (day, count, is_sent) in [(14, 100, true), (15, 120, true), (14, 110, false)] {
        let file = format!("Report of 2026-12-{day}\npublisher,clicks\n@,{count}");
        assert_eq!(
            submit_text(&both, &file, Choice::OnlyNew, separate())
                .await
                .is_ok(),
            is_sent
        );
    }
    for (day, is_sent) in [("2026-11-20", true), ("11/20/2026", false)] {
        let file = format!("date,publisher,impressions\n{day},@,1");
        let sent = submit_text(&both, &file, Choice::OnlyNew, Rulings::default()).await;
        assert_eq!(sent.is_ok(), is_sent);
    }
    assert_eq!(both.map(|sentry| sentry.lock().paid), [221; 2]);
}

#[tokio::test(start_paused = true)]
async fn a_titles_period_belongs_to_rows_that_have_no_date() {
    let titled =
        |title: &str, count: u32| format!("{title}\nPublisher,Hour,Impressions\n@,9,{count}\n");
    let days = [
        ("Report of 2026-12-14", 100),
        ("Report of 2026-12-15", 100),
        ("Report of 2026-12-15", 120),
    ];
    let days = days.map(|(title, count)| titled(title, count));
    let days = days.each_ref().map(String::as_str);
    let week = titled("# 20261214-20261220", 300);
    for (other_titles, expected) in [
        (None, 220),
        (Some(OtherTitles::Included), 300),
        (Some(OtherTitles::Separate), 520),
    ] {
        let sentry = &fresh();
        let rulings = || Rulings {
            other_titles,
            ..Rulings::default()
        };
        assert_eq!(pay(sentry, &days, Rulings::default).await.0, 220);
        let (paid, said) = pay(sentry, &[&week], rulings).await;
        assert_eq!(
            (paid, said.contains("--other-titles")),
            (expected, other_titles.is_none())
        );
    }

    let dated = [(20, 100), (21, 120)].map(|(day, count)| {
        format!(
            "Report of 2026-11-{day}\n{}",
            with_column("Note", "", count)
        )
    });
    assert_eq!(
        pay(&fresh(), &[&dated[0], &dated[1]], Rulings::default)
            .await
            .0,
        120
    );
}

#[tokio::test(start_paused = true)]
async fn the_rest_of_a_row_that_was_partly_paid_is_paid_later() {
    for first in [Choice::Unsaid, Choice::OnlyNew] {
        let sentry = &fresh();
        sentry.lock().room = Some(2_000);
        submit(&[sentry], &[(1, 9_000)], first).await.unwrap();
        sentry.lock().room = None;
        for _ in 0..2 {
            let said = submit(&[sentry], &[(1, 9_000)], Choice::OnlyNew).await;
            assert_says(&said.unwrap(), " 0 skipped");
            assert_eq!(sentry.lock().paid, 9_000);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_stopped_file_does_not_go_on_with_what_a_later_one_has_paid() {
    let sentry = &sentry(false, &[None, Some(ErrorKind::Refused)]);
    submit(&[sentry], &[(1, 9_000)], Choice::Unsaid)
        .await
        .unwrap_err();
    submit(&[sentry], &[(1, 9_500)], Choice::OnlyNew)
        .await
        .unwrap();
    let stopped = submit(&[sentry], &[(1, 9_000)], Choice::Unsaid).await;
    assert_says(&stopped.unwrap_err(), "were paid before");
    assert_eq!(sentry.lock().paid, 9_500);
}

#[tokio::test(start_paused = true)]
async fn counts_that_have_fallen_are_told() {
    let files = ["1000,10", "700,0"]
        .map(|counts| format!("date,publisher,impressions,clicks\n2026-11-20,@,{counts}"));
    let (paid, said) = pay(&fresh(), &[&files[0], &files[1]], Rulings::default).await;
    assert_eq!(paid, 1_010);
    assert_says(
        &said,
        "fallen by 310 events in all since they were paid, first on line 2",
    );
}

#[tokio::test(start_paused = true)]
async fn rows_without_a_memo_are_still_known() {
    for is_upgraded in [false, true] {
        let sentry = &fresh();
        sentry.lock().is_old = true;
        let titled = |day: u8| format!("Report of 2026-12-{day}\npublisher,clicks\n@,5\n");
        pay(
            sentry,
            &[&with_column("Fill", "0.9", 1_000), &titled(14)],
            Rulings::default,
        )
        .await;
        sentry.lock().is_old = !is_upgraded;
        let unchanged = || Rulings {
            are_old_rows_unchanged: true,
            ..Rulings::default()
        };
        assert_eq!(
            pay(sentry, &[&with_column("Fill", "0.9", 1_100)], unchanged)
                .await
                .0,
            1_105
        );
        for (file, flag) in [
            (with_column("Fill", "0.8", 1_200), "--old-rows-unchanged"),
            (titled(15), "--other-titles"),
        ] {
            let (paid, said) = pay(sentry, &[&file], Rulings::default).await;
            if is_upgraded && flag == "--old-rows-unchanged" {
                // The memo of its growth has carried the old row over.
                assert_eq!(paid, 1_205);
            } else {
                assert_says(&said, flag);
            }
        }
        let after_upgrade = with_column("Fill", "0.8", 1).replace("11-20", "11-23");
        let said = pay(sentry, &[&after_upgrade], Rulings::default).await.1;
        assert_eq!(said.contains("1 accepted"), is_upgraded, "{said}");
        assert_says(
            &pay(sentry, &[&titled(14)], Rulings::default).await.1,
            "not paid again",
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_ruling_that_names_no_column_is_warned_of() {
    let (_, said) = pay(&fresh(), &[&with_column("Order", "7", 1)], || {
        ruled(&["Ordre"], &[])
    })
    .await;
    assert_says(&said, "\"Ordre\" is no column");
}

#[tokio::test(start_paused = true)]
async fn a_memo_keeps_its_layout() {
    let sentry = &fresh();
    let file = format!("Report of 2026-11-20\n{}", with_column("Fill", "0.9", 3));
    pay(sentry, &[&file], Rulings::default).await;
    let batch = &sentry.lock().uploads[0];
    assert!(Description::of(batch).is_some());
    let title = "78f173343a3598e3 01 01 01d2c402d2c402 01d2c402d2c402";
    let columns = "02 0444617465 0000010000000000 0446696c6c 0100000000000000 01";
    let rows = "01 db3b44587feefaf4 02 00 0100d2c402d2c402 00 01 00b964614ea040dfce 03 00";
    let expected = format!("54476d31 d4c402d4c402 {title} {columns} {rows}");
    assert_eq!(hex::encode(&batch.memo.0), expected.replace(' ', ""));
}

/// A row of an export that keeps growing. Two rows differ in their day, their order or their country.
struct GrowingRow {
    cells: String,
    count: usize,
}

/// Writes a figure in one of the ways that reports have. The first row always has one, since a column that has only
/// ever held words is text to any reader.
fn figure(form: usize, count: usize, is_first: bool, random: &mut fastrand::Rng) -> String {
    match (form, random.u8(..10)) {
        (_, 0) if !is_first => random
            .choice(["", "--", "N/A", "k. A."])
            .unwrap()
            .to_owned(),
        (0, _) => format!("{}", count / 3),
        (1, _) => format!("{}", count as f64 / 4.0),
        (2, _) => format!("{}%", random.u8(..100)),
        (3, _) => format!("0:{:02}", random.u8(..60)),
        _ => format!("{}", random.u8(..3)),
    }
}

/// Writes the rows in any order, with any of these figures.
fn export(
    rows: &mut [GrowingRow],
    figures: &[(&str, usize)],
    random: &mut fastrand::Rng,
) -> String {
    let figures = Vec::from_iter(figures.iter().filter(|_| random.u8(..5) > 0));
    let title = format!("Erstellt am {}.11.2026 09:00", random.u8(22..30));
    let mut text = format!("{title}\nDatum,Auftrag,Land,Publisher,Impressions");
    text.extend(figures.iter().map(|(header, _)| format!(",{header}")));
    random.shuffle(rows);
    for (index, row) in rows.iter().enumerate() {
        text += &format!("\n{},@,{}", row.cells, row.count);
        for (_, form) in &figures {
            text += &format!(",{}", figure(*form, row.count, index == 0, random));
        }
    }
    text
}

#[tokio::test(start_paused = true)]
async fn any_sequence_of_growing_exports_pays_each_event_once_or_stops() {
    const HEADERS: [&str; 5] = ["Umsatz", "Fill rate", "Page views", "x", "Dauer"];
    let (mut stops, mut passes) = (0, 0);
    for seed in 0..40 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let mut figures = Vec::from_iter(HEADERS.map(|header| (header, random.usize(..5))));
        figures.retain(|_| random.bool());
        let mut rows: Vec<GrowingRow> = Vec::new();
        let sentry = &fresh();
        for _ in 0..4 {
            for _ in 0..random.u8(1..4) {
                let country = random.choice(["DE", "FR"]).unwrap();
                let cells = format!("2026-11-2{},{},{country}", random.u8(..2), random.u8(..3));
                match rows.iter_mut().find(|row| row.cells == cells) {
                    Some(row) => row.count += 1,
                    None => rows.push(GrowingRow {
                        cells,
                        count: random.usize(..30),
                    }),
                }
            }
            rows.iter_mut()
                .for_each(|row| row.count += random.usize(..2) * random.usize(..20));
            let text = export(&mut rows, &figures, random);
            let choice = random
                .choice([Choice::Unsaid, Choice::OnlyNew, Choice::OnlyNew])
                .unwrap();
            // A run that the sentry pays only in part comes first at times.
            if random.u8(..4) == 0 {
                sentry.lock().room = Some(random.usize(..20));
                let _ = submit_text(&[sentry], &text, Choice::OnlyNew, Rulings::default()).await;
                sentry.lock().room = None;
            }
            let before = sentry.lock().paid;
            if submit_text(&[sentry], &text, choice, Rulings::default())
                .await
                .is_ok()
            {
                passes += 1;
            } else {
                stops += 1;
                assert_eq!(sentry.lock().paid, before, "seed {seed}");
                let truth = ruled(&["Auftrag"], &HEADERS);
                submit_text(&[sentry], &text, Choice::OnlyNew, truth)
                    .await
                    .unwrap();
            }
            let events: usize = rows.iter().map(|row| row.count).sum();
            assert_eq!(sentry.lock().paid, events, "seed {seed}:\n{text}");
        }
    }
    assert!(stops > 20 && passes > 60, "{stops} stops, {passes} passes");
}
