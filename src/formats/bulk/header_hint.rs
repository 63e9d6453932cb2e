//! What a header suggests of its column. A hint saves the user a question, and a flag overrules it.

use crate::model::vocabulary::plain;

/// Headers of a row's own id, as opposed to that of its campaign or its publisher.
const ROW_IDS: &str =
    "id uuid guid rowid recordid eventid impressionid clickid requestid auctionid transactionid";
const TIME_WORDS: &str = "date day week month hour time datetime timestamp ts period created";
const OTHER_TIME_WORDS: &str = "year quarter datum fecha jour giorno dia monat mois mes stunde";
/// Words that may stand beside [`TIME_WORDS`] in the header of a period, as in `Hour of day`.
const BESIDE_TIME_WORDS: &str = "of and at the utc local event report minute";
/// The words by which formats 3 and 4 knew a figure. Rows' released keys leave such columns out, so this never changes.
const FIGURE_WORDS: &str =
    "ctr cpm ecpm cpc ecpc rpm revenue cost spend earnings conversions impressions clicks requests";
/// Words for a number that names or classes something, and so does not grow.
const ID_WORDS: &str = "version code codes key floor range size sizes tier";
const STATISTIC_WORDS: &str = "total avg average unique count rate reach";

/// What a column is, to judge by its header alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hint {
    /// The id of the row itself, which no other row has.
    RowId,
    /// The id of something else, such as an order.
    Id,
    /// A date, or a part of one.
    Period,
    Figure,
    None,
}

impl Hint {
    pub fn of(header: &str) -> Self {
        // Ad Manager's API puts the kind of a column before its name.
        let (prefix, name) = match header.split_once('.') {
            Some((prefix @ ("Dimension" | "DimensionAttribute" | "Column"), name)) => {
                (prefix, name)
            }
            _ => ("", header),
        };
        let words = words_of(name.split('(').next().unwrap_or_default());
        let any_in = |list: &str| words.iter().any(|word| has_word(list, word));
        let is_of_time = |word: &String| {
            [TIME_WORDS, OTHER_TIME_WORDS, BESIDE_TIME_WORDS]
                .iter()
                .any(|list| has_word(list, word))
        };
        if prefix == "Column" {
            Self::Figure
        } else if has_word(ROW_IDS, &plain(name)) {
            Self::RowId
        } else if words.last().is_some_and(|last| has_word(ID_WORDS, last))
            || any_in("id uuid guid")
        {
            Self::Id
        } else if (any_in(TIME_WORDS) || any_in(OTHER_TIME_WORDS)) && words.iter().all(is_of_time) {
            Self::Period
        } else if prefix == "Dimension" {
            Self::Id
        } else if has_figure_word(header)
            || any_in(STATISTIC_WORDS)
            || words.last().is_some_and(|last| is_plural(last))
        {
            Self::Figure
        } else {
            Self::None
        }
    }
}

/// Whether formats 3 and 4 took a column with this header for a figure.
pub fn has_figure_word(header: &str) -> bool {
    shares_a_word(FIGURE_WORDS, header)
}

pub fn has_time_word(header: &str) -> bool {
    shares_a_word(TIME_WORDS, header)
}

pub fn has_word(words: &str, word: &str) -> bool {
    words.split_whitespace().any(|listed| listed == word)
}

fn shares_a_word(words: &str, header: &str) -> bool {
    let mut own = header.split(|character: char| !character.is_alphanumeric());
    own.any(|word| has_word(words, &word.to_lowercase()))
}

/// Returns the words of a header in lower case. A capital after a small letter begins a word, as in `orderId`.
fn words_of(header: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut previous = ' ';
    for character in header.chars() {
        if previous.is_lowercase() && character.is_uppercase() {
            spaced.push(' ');
        }
        spaced.push(if character.is_alphanumeric() {
            character
        } else {
            ' '
        });
        previous = character;
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

/// Whether a word looks like a plural. A number under `Views` or `Visitas` counts them, while an id is under a singular.
fn is_plural(word: &str) -> bool {
    let is_singular = ["ss", "us", "is", "ies"]
        .iter()
        .any(|end| word.ends_with(end));
    word.chars().count() >= 5
        && word.ends_with('s')
        && !is_singular
        && !has_word("hours weeks months years values", word)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn headers_hint_at_their_columns() {
        for (headers, expected) in [
            ("ID|event_id", Hint::RowId),
            (
                "Line item ID|orderId|Site ID (CM360)|Dimension.ORDER_NAME|OS version|Postal codes",
                Hint::Id,
            ),
            (
                "Date|Hour of day|Dimension.HOUR|created_at|Date (UTC)|Year",
                Hint::Period,
            ),
            (
                "Page views|Sessions|Visitas|Avg. time on page|Revenue per day|Column.X",
                Hint::Figure,
            ),
            (
                "Umsatz|Order|Status|Hours|Series|PAID|Watch time|",
                Hint::None,
            ),
        ] {
            for header in headers.split('|') {
                assert_eq!(Hint::of(header), expected, "{header}");
            }
        }
    }
}
