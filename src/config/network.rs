//! The `[network]` section, which makes a network closed.

use std::path::PathBuf;

use super::source::Source;
use crate::model::asset::{Asset, Assets};
use crate::model::currency::{AMOUNT_DECIMALS, Currency};
use crate::model::money::{Money, Rate};
use crate::model::time::NamedZone;
use crate::model::url::HttpUrl;

/// The `[network]` section.
#[derive(Clone)]
pub struct NetworkSettings {
    /// The URL that specs, tags and links name.
    pub url: HttpUrl,
    pub currency: Currency,
    /// The asset that stands for the currency in channels.
    pub asset: Asset,
    pub commission: Rate,
    pub minimum_payout: Money,
    pub timezone: NamedZone,
    pub statements_dir: PathBuf,
}

impl NetworkSettings {
    pub(super) fn read(source: &mut Source, known_assets: &Assets) -> Option<Self> {
        let url = source.required::<String>("network.url");
        let currency = source.required::<Currency>("network.currency");
        let commission = source.required("network.commission");
        let minimum_payout = source.scalar("network.minimum_payout");
        let timezone = source.text("network.timezone");
        let statements_dir = source.path("network.statements_dir");

        let url = HttpUrl::parse_root(&url?);
        let url = url.map_err(|problem| source.complain("network.url", problem));
        let asset = currency?.asset(known_assets);
        if asset.decimals != AMOUNT_DECIMALS {
            let problem = format!(
                "must give {} {AMOUNT_DECIMALS} decimals, as the network's currency",
                asset.name()
            );
            source.complain("channels.decimals", problem);
        }
        Some(Self {
            url: url.ok()?,
            currency: currency?,
            asset,
            commission: commission?,
            minimum_payout: minimum_payout.unwrap_or_default(),
            timezone: timezone.unwrap_or_default(),
            statements_dir: statements_dir.unwrap_or_else(|| source.beside_file("statements")),
        })
    }
}
