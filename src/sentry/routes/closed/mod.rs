//! The routes that only a closed network has.

mod accounts;
mod approvals;
mod schemas;
mod statements;

use self::schemas::{
    AccountChanges, Approval, NewAccount, NewWithholding, RenewalWishes, SignIn, StatementPeriod,
};
use super::{drafts, earnings};
use crate::billing::files::FileFormat;
use crate::http::Callers::{Advertisers, Anyone, Members, Publishers};
use crate::http::{Doc, RouteTable};
use crate::model::statement::Statement;
use crate::sentry::parts::Parts;

pub fn add_routes(table: RouteTable<Parts>) -> RouteTable<Parts> {
    table
        // Accounts
        .get(
            "/accounts",
            accounts::list,
            Doc::new("List accounts, or find one by its name or id")
                .texts(&["account"])
                .open_to(Members),
        )
        .post(
            "/accounts",
            accounts::add,
            Doc::new("Add an account").body::<NewAccount>(),
        )
        .put(
            "/accounts/{account}",
            accounts::edit,
            Doc::new("Edit, suspend or resume an account").body::<AccountChanges>(),
        )
        .get(
            "/changes",
            accounts::changes,
            Doc::new("The record of changes")
                .texts(&["subject"])
                .integers(&["before"]),
        )
        // Campaigns
        .get(
            "/channel/{id}/review",
            approvals::review,
            Doc::new("A campaign's ads, revision and hold").open_to(Advertisers),
        )
        .post(
            "/channel/{id}/approve",
            approvals::approve,
            Doc::new("Approve a campaign").body::<Approval>(),
        )
        .post(
            "/channel/{id}/hold",
            approvals::hold,
            Doc::new("Stop a campaign until it is approved again"),
        )
        .post(
            "/drafts/renewal/{id}",
            drafts::renewal,
            Doc::new("Draft a campaign's successor")
                .body::<RenewalWishes>()
                .open_to(Advertisers),
        )
        // Figures
        .get(
            "/earnings",
            earnings::of_all,
            earnings::doc("Exact earnings on all of the caller's campaigns").open_to(Members),
        )
        .get(
            "/outliers",
            accounts::outliers,
            Doc::new("The publishers whose click or refusal rate stands out"),
        )
        // Statements
        .get("/statements", statements::list, Doc::new("List statements"))
        .post(
            "/statements",
            statements::make,
            Doc::new("Make the next statement").body::<StatementPeriod>(),
        )
        .post(
            "/statements/preview",
            statements::preview,
            Doc::new("Work out the next statement, and store nothing").body::<StatementPeriod>(),
        )
        .post(
            "/statements/import",
            statements::import,
            Doc::new("Put back a statement after a restore").body::<Statement>(),
        )
        .get(
            "/statements/next",
            statements::next,
            Doc::new("The totals of the next statement so far"),
        )
        .get(
            "/accounts/{account}/payouts",
            statements::payouts,
            Doc::new("A publisher's part of each statement, and of the next").open_to(Publishers),
        )
        .get(
            "/accounts/{account}/invoices",
            statements::invoices,
            Doc::new("An advertiser's part of each statement, and of the next")
                .open_to(Advertisers),
        )
        .get(
            "/statements/{number}",
            statements::get,
            Doc::new("Read a statement, by its number or as `latest`"),
        )
        .get(
            "/statements/{number}/files",
            statements::files,
            Doc::new("A statement as CSV, or an advertiser's own invoice")
                .choice("format", &FileFormat::NAMED)
                .open_to(Advertisers),
        )
        .post(
            "/accounts/{account}/withholdings",
            statements::withhold,
            Doc::new("Void a publisher's uncovered earnings").body::<NewWithholding>(),
        )
        .delete(
            "/accounts/{account}/withholdings",
            statements::undo_withholdings,
            Doc::new("Undo the withholdings since the last statement").texts(&["channel"]),
        )
        // Links, sessions and tokens
        .post(
            "/accounts/{account}/links",
            accounts::link,
            Doc::new("Make a sign-in link"),
        )
        .post(
            "/accounts/{account}/tokens",
            accounts::token,
            Doc::new("Make a bearer token"),
        )
        .delete(
            "/accounts/{account}/secrets",
            accounts::revoke,
            Doc::new("End all links, sessions and tokens"),
        )
        .post(
            "/session",
            accounts::sign_in,
            Doc::new("Use up a link, and begin a session")
                .body::<SignIn>()
                .open_to(Anyone),
        )
        .get(
            "/session",
            accounts::caller,
            Doc::new("Who the caller is").open_to(Members),
        )
        .delete(
            "/session",
            accounts::sign_out,
            Doc::new("End the caller's session").open_to(Members),
        )
}
