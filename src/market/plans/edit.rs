//! Applying a creator's changes to a plan, and warning of what will not work.

use std::num::NonZeroU8;

use crate::campaign::ad::{parse_scale, size_at, size_warning};
use crate::formats::image::ImageInfo;
use crate::market::error::MarketError;
use crate::model::amount::Amount;
use crate::model::asset::Asset;
use crate::model::channel::Channel;
use crate::model::link::{NO_CLICK_ID, has_click_id};
use crate::model::plan::{AdChange, AdContent, Editor, Plan, PlanChange, PlannedAd, TEXT_FORMAT};
use crate::model::shape::{ShapeError, Shaped};
use crate::model::time::DAY;

const MAX_ADS: usize = 50;

/// One request's change to a plan.
pub enum Edit {
    Delivery(PlanChange),
    AddAd { id: String, ad: AdEdit },
    ChangeAd { id: String, ad: AdEdit },
    RemoveAd { id: String },
}

/// A change to an ad, with the stored image that it names, if it names one.
pub struct AdEdit {
    pub change: AdChange,
    pub image: Option<ImageInfo>,
}

impl Edit {
    /// Changes a plan, and returns the warnings about what was given. After an error the plan must be discarded.
    pub fn apply(
        self,
        plan: &mut Plan,
        channel: &Channel,
        asset: &Asset,
        editor: Editor,
    ) -> Result<Vec<String>, MarketError> {
        let place_of = |id: &str| plan.place_of(id).ok_or(MarketError::NotFound("ad"));
        match self {
            Self::Delivery(change) => Ok(change_delivery(plan, change, channel, asset, editor)?),
            Self::RemoveAd { id } => {
                plan.ads.remove(place_of(&id)?);
                Ok(Vec::new())
            }
            Self::ChangeAd { id, ad } => {
                let place = place_of(&id)?;
                Ok(ad.apply(&mut plan.ads[place], channel, editor)?)
            }
            Self::AddAd { id, ad } => {
                if plan.ads.len() >= MAX_ADS {
                    return Err(MarketError::TooManyAds(MAX_ADS));
                }
                let mut new = PlannedAd::new(id, ad.blank()?, editor);
                let warnings = ad.apply(&mut new, channel, editor)?;
                plan.ads.push(new);
                Ok(warnings)
            }
        }
    }
}

fn change_delivery(
    plan: &mut Plan,
    change: PlanChange,
    channel: &Channel,
    asset: &Asset,
    editor: Editor,
) -> Shaped<Vec<String>> {
    let mut warnings = Vec::new();
    plan.pace = change.pace.unwrap_or(plan.pace);
    if change.daily_cap.is_some() {
        plan.daily_cap = change.exact_cap(asset)?;
        if let Some(cap) = &plan.daily_cap {
            warnings = cap_warnings(cap, channel, asset);
        }
    }
    if let Some(keywords) = change.keywords {
        plan.keywords = keywords;
    }
    if let Some(categories) = change.categories {
        plan.categories
            .change(editor, |old| old.clone_from(&categories));
    }
    Ok(warnings)
}

fn cap_warnings(cap: &Amount, channel: &Channel, asset: &Asset) -> Vec<String> {
    let spec = &channel.spec;
    let mut warnings = Vec::new();
    if *cap < spec.dearest_price() {
        warnings
            .push("the daily cap is below the price of one event, which will pass it".to_owned());
    }
    let length = spec
        .active_from
        .map(|start| start.until(spec.withdraw_period_start));
    if let Some(most) = length.map(|length| cap * length.as_secs().div_ceil(DAY.as_secs()))
        && most < channel.deposit
    {
        warnings.push(format!(
            "with this daily cap, all the campaign's days spend only about {}",
            asset.show(&most)
        ));
    }
    warnings
}

impl AdEdit {
    /// Returns the empty content of a new ad, which is a text ad if it is given any text.
    fn blank(&self) -> Shaped<AdContent> {
        let AdChange {
            link,
            headline,
            body,
            action,
            ..
        } = &self.change;
        if link.is_none() {
            return Err(ShapeError::new("link", "is required"));
        }
        let mut content = AdContent::default();
        if headline.is_some() || body.is_some() || action.is_some() {
            content.format = TEXT_FORMAT.to_owned();
        }
        Ok(content)
    }

    fn apply(&self, ad: &mut PlannedAd, channel: &Channel, editor: Editor) -> Shaped<Vec<String>> {
        let change = &self.change;
        let mut warnings = Vec::new();
        let is_text = ad.content.latest.is_text();
        let mut format = None;
        if let Some(image) = self.image.as_ref().filter(|_| !is_text) {
            let size = size_at(image, self.scale()?)
                .map_err(|problem| ShapeError::new("scale", problem))?;
            format = Some(size.format());
            warnings.extend(size_warning(image, size));
        } else if change.scale.is_some() && self.image.is_none() {
            return Err(ShapeError::new("scale", "needs an image"));
        }
        ad.content
            .change(editor, |content| self.write(content, format.as_ref()));
        self.check(&ad.content.latest)?;
        ad.weight = change.weight.unwrap_or(ad.weight);
        ad.is_on = change.on.unwrap_or(ad.is_on);
        if let Some(link) = &change.link {
            warnings.extend(link.warnings());
            if !channel.spec.conversion_price().is_zero() && !has_click_id(link.as_str()) {
                warnings.push(NO_CLICK_ID.to_owned());
            }
        }
        Ok(warnings)
    }

    fn scale(&self) -> Shaped<NonZeroU8> {
        let scale = self.change.scale.unwrap_or(1);
        parse_scale(&scale.to_string()).map_err(|problem| ShapeError::new("scale", problem))
    }

    fn write(&self, content: &mut AdContent, format: Option<&String>) {
        let change = &self.change;
        let link = change.link.as_ref().map(ToString::to_string);
        for (field, given) in [
            (&mut content.format, format),
            (&mut content.link, link.as_ref()),
            (&mut content.alt, change.alt.as_ref()),
            (&mut content.headline, change.headline.as_ref()),
            (&mut content.body, change.body.as_ref()),
            (&mut content.action, change.action.as_ref()),
        ] {
            if let Some(given) = given {
                field.clone_from(given);
            }
        }
        if change.image.is_some() {
            let image = self.image.as_ref();
            content.media_url = image
                .map(|image| format!("ipfs://{}", image.ipfs))
                .unwrap_or_default();
            content.media_mime = image.map(|image| image.mime.clone()).unwrap_or_default();
        }
    }

    /// Checks that a changed ad can be shown, and that all that was given will be.
    fn check(&self, content: &AdContent) -> Shaped<()> {
        let change = &self.change;
        if content.is_text() {
            return match [("headline", &content.headline), ("body", &content.body)]
                .iter()
                .find(|(_, text)| text.is_empty())
            {
                Some((name, _)) => Err(ShapeError::new(name, "is required for a text ad")),
                None => Ok(()),
            };
        }
        let texts = [
            ("headline", &change.headline),
            ("body", &change.body),
            ("action", &change.action),
        ];
        if let Some((name, _)) = texts.iter().find(|(_, given)| given.is_some()) {
            return Err(ShapeError::new(
                name,
                "is for a text ad, and this is an image ad",
            ));
        }
        if content.media_url.is_empty() {
            return Err(ShapeError::new(
                "image",
                "is required, unless the ad has a headline and a body",
            ));
        }
        Ok(())
    }
}
