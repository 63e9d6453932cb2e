//! Writing users' text so that neither a terminal nor a spreadsheet acts on it.

/// Escapes control and text-direction characters as `\uXXXX`, so that a terminal does not act on them. JSON keeps its
/// meaning when it is escaped in this way.
pub fn harmless(text: &str, keep_line_breaks: bool) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        let reorders = matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if reorders || character.is_control() && !(keep_line_breaks && character == '\n') {
            safe += &format!("\\u{:04x}", u32::from(character));
        } else {
            safe.push(character);
        }
    }
    safe
}

/// Returns `text` as a CSV cell that a spreadsheet will not run as a formula. The text after each semicolon is guarded
/// too, because some spreadsheets split cells there.
pub fn csv_cell(text: &str) -> String {
    let is_formula = |part: &str| {
        part.trim_start_matches(|first: char| first.is_whitespace() || first == '"')
            .starts_with(['=', '+', '-', '@'])
    };
    let parts = text.split(';').map(|part| {
        if is_formula(part) {
            format!("'{part}")
        } else {
            part.to_owned()
        }
    });
    let text = harmless(&parts.collect::<Vec<_>>().join(";"), false);
    if text.contains([',', ';', '"']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text
    }
}

/// Returns a header and rows as lines of CSV, with each cell guarded by [`csv_cell`].
pub fn csv_lines(
    header: &[&str],
    rows: impl IntoIterator<Item = Vec<String>>,
) -> impl Iterator<Item = String> {
    let line = |row: Vec<String>| Vec::from_iter(row.iter().map(|cell| csv_cell(cell))).join(",");
    [header.join(",")]
        .into_iter()
        .chain(rows.into_iter().map(line))
}
