//! The file that PayPal's Payouts takes on its web site. It has no header, and its columns are the recipient, the amount,
//! the currency, a reference of at most 30 characters with no space, a note, and the wallet.

use crate::model::statement::Statement;

/// The most payments that PayPal takes in one file.
pub const MAX_ROWS: usize = 5_000;
const CURRENCIES: [&str; 24] = [
    "AUD", "BRL", "CAD", "CHF", "CNY", "CZK", "DKK", "EUR", "GBP", "HKD", "HUF", "ILS", "JPY",
    "MXN", "MYR", "NOK", "NZD", "PHP", "PLN", "SEK", "SGD", "THB", "TWD", "USD",
];

/// A statement's payments by PayPal.
pub struct PaypalPayments {
    pub lines: Vec<String>,
    /// A warning for each payment that PayPal cannot make.
    pub warnings: Vec<String>,
}

impl PaypalPayments {
    /// Lists the payments. With `decimal_comma`, 70.25 is written as 70,25.
    pub fn of(statement: &Statement, decimal_comma: bool) -> Self {
        let Statement {
            number, currency, ..
        } = statement;
        let (mut lines, mut warnings) = (Vec::new(), Vec::new());
        if !CURRENCIES.contains(&currency.code()) {
            warnings.push(format!(
                "PayPal does not list {currency} among its currencies, and may refuse this file"
            ));
        }
        for (place, row) in (1..).zip(&statement.publishers) {
            let Some(address) = row.pay_to.as_ref().filter(|_| !row.payable.sum.is_zero()) else {
                continue;
            };
            if !is_recipient(address.as_str()) {
                warnings.push(format!(
                    "{} is not in this file, since \"{address}\" is no plain email address or PayPal id: \
                     pay it {} {currency} in another way",
                    row.name, row.payable
                ));
                continue;
            }
            let mut amount = row.payable.to_string();
            if decimal_comma {
                amount = format!("\"{}\"", amount.replace('.', ","));
            }
            lines.push(format!("{address},{amount},{currency},S{number}-{place},Ad earnings: statement {number},PAYPAL"));
        }
        Self { lines, warnings }
    }

    /// Returns the lines of each file that the payments take.
    pub fn files(&self) -> Vec<&[String]> {
        self.lines.chunks(MAX_ROWS).collect()
    }
}

/// Whether an address is an email address or a payer id. Either then needs no quoting, and is no formula.
pub fn is_recipient(address: &str) -> bool {
    // A payer id has no 0, 1, I or O. One that has only digits is taken for the number of a bank account.
    let is_payer_id = address.len() == 13
        && address
            .bytes()
            .all(|byte| matches!(byte, b'2'..=b'9' | b'A'..=b'H' | b'J'..=b'N' | b'P'..=b'Z'))
        && !address.bytes().all(|byte| byte.is_ascii_digit());
    let is_plain = |part: &str| {
        part.starts_with(|first: char| first.is_ascii_alphanumeric() || first == '_')
            && part
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || b"._+-'".contains(&byte))
    };
    let is_email =
        |(user, domain): (&str, &str)| is_plain(user) && is_plain(domain) && domain.contains('.');
    is_payer_id || address.split_once('@').is_some_and(is_email)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::testing::numbered;

    fn statement(addresses: &[&str]) -> Statement {
        let row = |address| {
            json!({"id": numbered(1), "name": "A", "payTo": address, "gross": "0", "withheld": "0", "commission": "0",
                   "broughtForward": "0", "payable": "70.50", "carried": "0"})
        };
        let fields = json!({"number": 12, "until": "2027-02-01T00:00:00Z", "currency": "EUR", "advertisers": [],
                            "deferred": [], "publishers": Vec::from_iter(addresses.iter().map(row))});
        serde_json::from_value(fields).unwrap()
    }

    #[test]
    fn only_what_paypal_can_pay_is_in_the_file_and_the_rest_is_named() {
        let others = [
            "DE89 3704 0044 0532 0130 00",
            "2345678923456",
            "NO93860111179",
            "=a@b.example",
            "a@b.example,5",
            "Ann <a@b.example>",
        ];
        let statement =
            statement(&[&["o'hara+ads@b.example", "7E7MGXCWTTKK2"], &others[..]].concat());
        let PaypalPayments { lines, warnings } = PaypalPayments::of(&statement, true);
        assert_eq!(
            lines,
            [
                "o'hara+ads@b.example,\"70,50\",EUR,S12-1,Ad earnings: statement 12,PAYPAL",
                "7E7MGXCWTTKK2,\"70,50\",EUR,S12-2,Ad earnings: statement 12,PAYPAL",
            ]
        );
        assert_eq!(warnings.len(), others.len());
    }

    #[test]
    fn over_five_thousand_payments_take_several_files() {
        let statement = statement(&["a@b.example"; 5_001]);
        let payments = PaypalPayments::of(&statement, false);
        let lengths = Vec::from_iter(payments.files().iter().map(|file| file.len()));
        assert_eq!(lengths, [5_000, 1]);
    }
}
