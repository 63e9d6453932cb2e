//! Assets, and amounts as people write them.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::amount::Amount;
use super::identity::Identity;
use super::schema::as_text;

const USUAL_DECIMALS: u8 = 18;
const MAX_SYMBOL_CHARS: usize = 12;
/// The address of DAI, the asset of the AdEx network. Its symbol is known without being configured.
pub const DAI: &str = "0x6B175474E89094C44Da98b954EedeAC495271d0F";

/// The decimals and symbols of assets, as configured on a sentry.
#[derive(Clone, Debug, Default, Serialize, Deserialize, schemars::JsonSchema)]
pub struct Assets {
    /// The number of decimals of each asset that does not use the default of 18.
    #[serde(rename = "ASSET_DECIMALS", default)]
    pub decimals: BTreeMap<Identity, u8>,
    #[serde(rename = "ASSET_SYMBOLS", default)]
    pub symbols: BTreeMap<Identity, Symbol>,
}

/// The short name of an asset, such as `USD`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
pub struct Symbol(String);

/// The token or currency that a channel pays in.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Asset {
    pub address: Identity,
    pub decimals: u8,
    pub symbol: Option<Symbol>,
}

/// A decimal number of whole asset units, such as `2.50`. Converting it to an [`Amount`] needs the asset's decimals.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Units {
    digits: Amount,
    /// The number of digits that follow the decimal point.
    places: u8,
}

impl Assets {
    pub fn get(&self, address: Identity) -> Asset {
        let usual = || (DAI.parse() == Ok(address)).then(|| Symbol("DAI".to_owned()));
        Asset {
            address,
            decimals: self
                .decimals
                .get(&address)
                .copied()
                .unwrap_or(USUAL_DECIMALS),
            symbol: self.symbols.get(&address).cloned().or_else(usual),
        }
    }

    /// Returns the most decimals that any asset has.
    pub fn most_decimals(&self) -> u8 {
        self.decimals
            .values()
            .copied()
            .fold(USUAL_DECIMALS, u8::max)
    }

    pub fn add(&mut self, asset: &Asset) {
        self.decimals.insert(asset.address, asset.decimals);
        if let Some(symbol) = &asset.symbol {
            self.symbols.insert(asset.address, symbol.clone());
        }
    }

    /// Finds an asset by its address or by its symbol. Case is ignored.
    pub fn find(&self, name: &str) -> Option<Asset> {
        if let Ok(address) = name.parse() {
            return Some(self.get(address));
        }
        let known = self.symbols.keys().copied().chain(DAI.parse());
        known.map(|address| self.get(address)).find(|asset| {
            asset
                .symbol
                .as_ref()
                .is_some_and(|symbol| symbol.0.eq_ignore_ascii_case(name))
        })
    }
}

impl Asset {
    /// Returns the asset's symbol, or its address if it has no symbol.
    pub fn name(&self) -> String {
        self.symbol
            .as_ref()
            .map_or(self.address.checksummed(), Symbol::to_string)
    }

    /// Formats an amount in whole units, followed by the asset's symbol if it has one, as in `2.5 DAI`.
    pub fn show(&self, amount: &Amount) -> String {
        let units = amount.in_units(self.decimals);
        match &self.symbol {
            Some(symbol) => format!("{units} {symbol}"),
            None => units,
        }
    }
}

impl Units {
    pub fn is_zero(&self) -> bool {
        self.digits.is_zero()
    }

    /// Returns one thousandth of this number.
    pub fn per_mille(&self) -> Self {
        Self {
            digits: self.digits.clone(),
            places: self.places.saturating_add(3),
        }
    }

    /// Returns the whole number that this would be if its point marked thousands, as it could in `10.000`.
    pub fn as_thousands(&self) -> Option<&Amount> {
        let could_be = self.places == 3
            && (Amount::from(1_000)..Amount::from(1_000_000)).contains(&self.digits);
        could_be.then_some(&self.digits)
    }

    /// Whether this number can be what a spreadsheet shows for `amount`, or for less. It rounds the last digit that it
    /// shows, and keeps only about fifteen.
    pub fn may_be_rounded_from_at_most(&self, amount: &Amount, asset: &Asset) -> bool {
        let last_digit = Amount::from(1);
        let imprecision = self.digits.share(&last_digit, &power_of_ten(14));
        let least = self
            .digits
            .saturating_sub(&last_digit)
            .saturating_sub(&imprecision);
        least.share(&power_of_ten(asset.decimals), &power_of_ten(self.places)) <= *amount
    }

    /// The number of digits that were written after the decimal point.
    pub fn places(&self) -> u8 {
        self.places
    }

    /// Returns the number times ten to the power of `decimals`, if that is a whole number.
    pub fn scaled(&self, decimals: u8) -> Option<Amount> {
        let [scale, divisor] = [decimals, self.places].map(power_of_ten);
        let amount = self.digits.share(&scale, &divisor);
        (amount == self.digits.share_rounded_up(&scale, &divisor)).then_some(amount)
    }

    /// Returns the number times ten to the power of `decimals`, rounded down.
    pub fn scaled_down(&self, decimals: u8) -> Amount {
        self.digits
            .share(&power_of_ten(decimals), &power_of_ten(self.places))
    }

    /// Works like [`Self::exactly`], but rounds down.
    pub fn rounded_down(&self, asset: &Asset) -> Result<Amount, String> {
        self.within_limit(&self.scaled_down(asset.decimals))
    }

    /// Converts the number to the asset's smallest unit. Fails if the result would need rounding or is too large.
    pub fn exactly(&self, asset: &Asset) -> Result<Amount, String> {
        let Some(amount) = self.scaled(asset.decimals) else {
            let smallest = asset.show(&1.into());
            return Err(format!(
                "{self} is no multiple of the asset's smallest unit, {smallest}"
            ));
        };
        self.within_limit(&amount)
    }

    fn within_limit(&self, amount: &Amount) -> Result<Amount, String> {
        amount
            .to_string()
            .parse()
            .map_err(|_| format!("{self} is too large"))
    }
}

pub fn power_of_ten(exponent: u8) -> Amount {
    Amount::from(num_bigint::BigUint::from(10_u8).pow(exponent.into()))
}

impl FromStr for Units {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const EXPECTED: &str = "must be a number such as 500 or 2.50, with no comma and no sign";
        let (whole, fraction) = text.trim().split_once('.').unwrap_or((text.trim(), ""));
        Ok(Self {
            digits: Amount::parse_sum(&format!("{whole}{fraction}")).map_err(|_| EXPECTED)?,
            places: fraction.len().try_into().map_err(|_| EXPECTED)?,
        })
    }
}

impl fmt::Display for Units {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&self.digits.in_units(self.places))
    }
}

as_text!(Units as "Units");

impl FromStr for Symbol {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let is_visible = |character: char| !character.is_control() && !character.is_whitespace();
        if !(1..=MAX_SYMBOL_CHARS).contains(&text.chars().count()) || !text.chars().all(is_visible)
        {
            return Err("must be 1 to 12 characters, with no space");
        }
        Ok(Self(text.to_owned()))
    }
}

impl fmt::Display for Symbol {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_exact_or_refused() {
        let exactly = |text: &str, decimals| {
            let asset = Asset {
                address: Identity::default(),
                decimals,
                symbol: None,
            };
            let units: Units = text.parse().ok()?;
            Some(units.exactly(&asset).ok()?.to_string())
        };
        for (text, decimals, expected) in [
            ("0.1", 18, Some("100000000000000000")),
            ("9007199254740993.000001", 6, Some("9007199254740993000001")),
            ("2.500", 1, Some("25")),
            (".5", 2, Some("50")),
            ("0.001", 2, None),
            ("1,200", 2, None),
            ("-1", 2, None),
            ("1e3", 2, None),
            ("1.2.3", 6, None),
            (".", 2, None),
            ("1", 78, None),
        ] {
            assert_eq!(exactly(text, decimals).as_deref(), expected, "{text}");
        }
    }
}
