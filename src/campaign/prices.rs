//! A campaign's prices, as its creator gives them and as a spec holds them.

use crate::model::amount::Amount;
use crate::model::asset::{Asset, Units};
use crate::model::shape::{ShapeError, Shaped};

/// The prices that a creator has given, in the asset's own units.
#[derive(Clone, Default, clap::Args)]
#[group(skip)]
pub struct Prices {
    /// The price of a thousand impressions; 0 with no other price makes a house ad
    #[arg(long, value_name = "AMOUNT")]
    pub cpm: Option<Units>,
    /// The price of a click
    #[arg(long, value_name = "AMOUNT")]
    pub cpc: Option<Units>,
    /// The price of a conversion, which your own server reports
    #[arg(long, value_name = "AMOUNT")]
    pub cpa: Option<Units>,
}

/// The price of one event of each type, in the asset's smallest unit.
#[derive(Default)]
pub struct ExactPrices {
    pub impression: Amount,
    pub click: Amount,
    pub conversion: Amount,
}

impl Prices {
    pub fn are_all_absent(&self) -> bool {
        self.named().next().is_none()
    }

    /// Converts the prices. One that was not given is taken from `otherwise`.
    pub fn exactly(&self, asset: &Asset, otherwise: ExactPrices) -> Shaped<ExactPrices> {
        let mut prices = otherwise;
        if let Some(cpm) = &self.cpm {
            let refuse =
                |problem| ShapeError::new("cpm", format_args!("for one impression: {problem}"));
            prices.impression = cpm.per_mille().exactly(asset).map_err(refuse)?;
        }
        if let Some(cpc) = &self.cpc {
            prices.click = cpc
                .exactly(asset)
                .map_err(|problem| ShapeError::new("cpc", problem))?;
        }
        if let Some(cpa) = &self.cpa {
            prices.conversion = cpa
                .exactly(asset)
                .map_err(|problem| ShapeError::new("cpa", problem))?;
        }
        Ok(prices)
    }

    /// Returns each price that was given, with the words for it.
    pub fn named(&self) -> impl Iterator<Item = (&str, &Units)> {
        let all = [
            ("the price of a thousand impressions", &self.cpm),
            ("the price of a click", &self.cpc),
            ("the price of a conversion", &self.cpa),
        ];
        all.into_iter()
            .filter_map(|(name, price)| Some((name, price.as_ref()?)))
    }
}

impl ExactPrices {
    pub fn dearest(&self) -> &Amount {
        (&self.impression).max(&self.click).max(&self.conversion)
    }

    pub fn check_affordable(&self, budget: &Amount, asset: &Asset) -> Shaped<()> {
        if self.dearest() > budget {
            let problem = format!(
                "is below the price of one event, {}",
                asset.show(self.dearest())
            );
            return Err(ShapeError::new("budget", problem));
        }
        Ok(())
    }
}

/// Returns a warning for each named amount such as `10.000`, which much of the world would read as ten thousand.
pub fn thousands_warnings<'a>(
    amounts: impl IntoIterator<Item = (&'a str, &'a Units)>,
) -> Vec<String> {
    let warning = |(name, units): (&str, &Units)| {
        let thousands = units.as_thousands()?;
        Some(format!(
            "{name} is read as {units}, since a point marks decimals; write {thousands} if you meant that"
        ))
    };
    amounts.into_iter().filter_map(warning).collect()
}
