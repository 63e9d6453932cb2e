//! The market's table of routes.

mod campaigns;
mod inventory;
mod media;
mod plans;
mod schemas;

use std::sync::Arc;

use self::schemas::{Changes, NewSlot, NewUnit, PlanWishes, SiteClaim};
use super::inventory::{Slot, Unit};
use super::parts::Parts;
use crate::http::Callers::{Advertisers, Anyone, Members, Publishers};
use crate::http::{About, Doc, RouteTable, Router};
use crate::model::blocks::BlocksChange;
use crate::model::plan::{AdChange, PlanChange};
use crate::model::url::HttpUrl;

pub fn router(parts: &Arc<Parts>) -> Router {
    let about = About {
        title: "Tollgate market",
        description: "A market that matches live campaigns to publishers' slots",
        root: parts.frontend.network_url().map(HttpUrl::of_market),
    };
    let mut table = table(parts);
    if parts.frontend.directory.is_some() {
        table = with_closed_routes(table);
    }
    table.finish(&about, parts)
}

/// Adds the routes that only a closed network has.
fn with_closed_routes(table: RouteTable<Parts>) -> RouteTable<Parts> {
    table
        .get(
            "/site-requests",
            inventory::site_requests,
            Doc::new("The sites that publishers have asked for, with their proofs")
                .texts(&["publisher"])
                .open_to(Publishers),
        )
        .get(
            "/slots/{id}/tag",
            inventory::tag,
            Doc::new("The line to paste where a slot's ad should be").open_to(Publishers),
        )
        .post(
            "/drafts/plan",
            plans::draft,
            Doc::new("Check a drafted channel's plan and ads")
                .body::<PlanWishes>()
                .open_to(Advertisers),
        )
}

/// Returns the routes. A closed network keeps each for its operator, unless it is open to others.
fn table(parts: &Parts) -> RouteTable<Parts> {
    RouteTable::begin(parts)
        // Campaigns
        .get(
            "/units-for-slot/{id}",
            campaigns::units_for_slot,
            Doc::new("The ads for a slot, with their prices").lists(&["depositAsset"]),
        )
        .get(
            "/slots/{id}/ads",
            campaigns::ads,
            Doc::new("The ads that the tag may show, or why there are none")
                .lists(&["depositAsset", "keywords"])
                .texts(&["host"])
                .open_to(Anyone),
        )
        .page("/tag.js", campaigns::tag, Anyone)
        .get(
            "/campaigns",
            campaigns::list,
            campaigns::list_doc("List campaigns").open_to(Advertisers),
        )
        .get(
            "/campaigns/{id}",
            campaigns::balances,
            Doc::new("A campaign's approved balances").open_to(Advertisers),
        )
        .get(
            "/validators",
            campaigns::validators,
            Doc::new("List validators"),
        )
        // Plans
        .get(
            "/deliveries",
            plans::deliveries,
            Doc::new("How the delivery of each of the caller's running campaigns is going")
                .open_to(Advertisers),
        )
        .get(
            "/campaigns/{id}/plan",
            plans::read,
            Doc::new("Read a campaign's plan").open_to(Advertisers),
        )
        .put(
            "/campaigns/{id}/plan",
            plans::change,
            Doc::new("Change a campaign's pace, cap, keywords or categories")
                .body::<PlanChange>()
                .open_to(Advertisers),
        )
        .post(
            "/campaigns/{id}/ads",
            plans::add_ad,
            Doc::new("Add an ad")
                .body::<AdChange>()
                .open_to(Advertisers),
        )
        .put(
            "/campaigns/{id}/ads/{ad}",
            plans::change_ad,
            Doc::new("Change an ad")
                .body::<AdChange>()
                .open_to(Advertisers),
        )
        .delete(
            "/campaigns/{id}/ads/{ad}",
            plans::remove_ad,
            Doc::new("Remove an ad").open_to(Advertisers),
        )
        // Units
        .get(
            "/units",
            inventory::list::<Unit>,
            inventory::list_doc("List units").open_to(Members),
        )
        .post(
            "/units",
            inventory::create::<Unit>,
            Doc::new("Make a unit").body::<NewUnit>().open_to(Members),
        )
        .get(
            "/units/{id}",
            inventory::unit,
            Doc::new("Read a unit").open_to(Members),
        )
        .put(
            "/units/{id}",
            inventory::change_unit,
            Doc::new("Change a unit").body::<Changes>().open_to(Members),
        )
        .delete(
            "/units/{id}",
            inventory::delete::<Unit>,
            Doc::new("Delete a unit").open_to(Members),
        )
        // Images
        .post(
            "/media",
            media::upload,
            Doc::new("Store a PNG, JPEG, WebP or GIF image")
                .file_body("image/png")
                .open_to(Members),
        )
        .page("/media/{id}", media::file, Anyone)
        .delete(
            "/media/{id}",
            media::delete,
            Doc::new("Delete an image").open_to(Members),
        )
        // Slots and their sites
        .get(
            "/slots",
            inventory::list::<Slot>,
            inventory::list_doc("List slots").open_to(Publishers),
        )
        .post(
            "/slots",
            inventory::create::<Slot>,
            Doc::new("Make a slot")
                .body::<NewSlot>()
                .open_to(Publishers),
        )
        .get(
            "/slots/{id}",
            inventory::slot,
            Doc::new("Read a slot, with what it has from its site").open_to(Publishers),
        )
        .put(
            "/slots/{id}",
            inventory::change_slot,
            Doc::new("Change a slot")
                .body::<Changes>()
                .open_to(Publishers),
        )
        .delete(
            "/slots/{id}",
            inventory::delete::<Slot>,
            Doc::new("Delete a slot").open_to(Publishers),
        )
        .get(
            "/slots/{id}/blocks",
            inventory::blocks,
            Doc::new("Read a slot's blocks and its floor").open_to(Publishers),
        )
        .put(
            "/slots/{id}/blocks",
            inventory::change_blocks,
            Doc::new("Change a slot's blocks or its floor")
                .body::<BlocksChange>()
                .open_to(Publishers),
        )
        .delete(
            "/websites/{hostname}",
            inventory::delete_site,
            Doc::new("Delete a site"),
        )
        .post(
            "/slots/verify-website",
            inventory::verify_website,
            Doc::new("Claim a site, and check it")
                .body::<SiteClaim>()
                .open_to(Publishers),
        )
}
