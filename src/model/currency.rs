//! The currency of a closed network.

use std::fmt;
use std::str::FromStr;

use super::asset::{Asset, Assets};
use super::identity::Identity;
use super::schema::as_text;

/// The number of decimals of a currency's amounts in channels and logs.
pub const AMOUNT_DECIMALS: u8 = 6;

/// A currency of ISO 4217.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Currency {
    code: &'static str,
    /// The number of decimals of the currency's minor unit, such as 2 for the cent.
    pub minor_places: u8,
}

impl Currency {
    pub fn code(self) -> &'static str {
        self.code
    }

    /// The number of decimals that a payment to a publisher may have. PayPal refuses fractions of a forint and of a
    /// Taiwan dollar, though the standard has them.
    pub fn payout_places(self) -> u8 {
        match self.code {
            "HUF" | "TWD" => 0,
            _ => self.minor_places,
        }
    }

    /// Returns the asset that stands for this currency in channels. If `known` has an asset with the currency's code as
    /// its symbol, that is the one, so that a network which is closed later keeps its asset. Otherwise the address
    /// ends in the letters of the code.
    pub fn asset(self, known: &Assets) -> Asset {
        known.find(self.code).unwrap_or_else(|| Asset {
            address: Identity::ending_in(self.code.as_bytes()),
            decimals: AMOUNT_DECIMALS,
            symbol: self.code.parse().ok(),
        })
    }
}

impl FromStr for Currency {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const EXPECTED: &str = "must be the ISO 4217 code of a currency, such as USD or EUR";
        let found = iso_currency::Currency::from_code(&text.trim().to_uppercase());
        let currency = found.ok_or(EXPECTED)?;
        // Gold and the standard's other special codes have no minor unit.
        let places = currency.exponent().ok_or(EXPECTED)?;
        Ok(Self {
            code: currency.code(),
            minor_places: places.try_into().map_err(|_| EXPECTED)?,
        })
    }
}

impl fmt::Display for Currency {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(self.code)
    }
}

as_text!(Currency as "Currency");

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_currency_knows_its_minor_unit() {
        for (code, minor, payout) in [("usd", 2, 2), ("JPY", 0, 0), ("KWD", 3, 3), ("HUF", 2, 0)] {
            let currency: Currency = code.parse().unwrap();
            assert_eq!(
                (currency.minor_places, currency.payout_places()),
                (minor, payout)
            );
        }
        for code in ["$", "DAI", "XAU", "dollar", ""] {
            assert!(code.parse::<Currency>().is_err(), "{code}");
        }
    }
}
