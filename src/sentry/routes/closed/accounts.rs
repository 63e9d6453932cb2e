//! Accounts, their secrets, and the record of changes.

use std::collections::BTreeMap;

use axum::extract::State;
use http::header::CACHE_CONTROL;

use crate::accounts::AccountEdit;
use crate::http::error::ApiError;
use crate::http::{Answer, Call, Json, Success};
use crate::model::account::{Account, AccountKind, OPERATOR};
use crate::model::channel::ChannelId;
use crate::model::identity::Identity;
use crate::model::reply::{AccountList, Caller, ChangeList, Outliers, Session, SignInLink, Token};
use crate::model::shape::Field;
use crate::model::time::IsoTime;
use crate::sentry::routes::request::{SMALL_BODY_BYTES, WithParts, account_in_path, directory_of};

const CHANGES_PER_PAGE: usize = 1_000;

/// Lists the accounts. Anyone but the operator finds only its own.
pub async fn list(call: Call) -> Answer<Json<AccountList>> {
    let directory = directory_of(&call)?;
    directory.refresh().await?;
    let own = call.confined_to();
    let mut accounts = match (call.query().parsed("account")?, own) {
        (Some(name), _) => Vec::from_iter(directory.find(&name)),
        (None, Some(own)) => Vec::from_iter(directory.account(own)),
        (None, None) => directory.accounts(),
    };
    accounts.retain(|account| own.is_none_or(|own| own == account.id));
    call.large_json(AccountList { accounts }).await
}

pub async fn add(call: Call) -> Answer<Json<Account>> {
    let body = call.json_body(SMALL_BODY_BYTES).await?;
    let body = Field::root(&body);
    let kind = body.get("kind").choice(&AccountKind::NAMED)?;
    let id = body.get("id").optional(Field::parse)?;
    let edit = AccountEdit::parse(&body, kind, &["kind", "id"])?;
    let account = directory_of(&call)?
        .add_account(call.required_uid()?, kind, id, edit)
        .await?;
    Ok(Json::new(&account))
}

pub async fn edit(call: Call) -> Answer<Json<Account>> {
    let directory = directory_of(&call)?;
    let body = call.json_body(SMALL_BODY_BYTES).await?;
    directory.refresh().await?;
    let account = directory
        .account(account_in_path(&call)?)
        .ok_or(ApiError::NotFound("account"))?;
    let edit = AccountEdit::parse(&Field::root(&body), account.kind, &[])?;
    let account = directory
        .edit_account(call.required_uid()?, account.id, edit)
        .await?;
    Ok(Json::new(&account))
}

pub async fn outliers(State(sentry): WithParts, call: Call) -> Answer<Json<Outliers>> {
    let outliers = sentry
        .analytics
        .outliers(directory_of(&call)?, call.now())
        .await?;
    call.large_json(Outliers { outliers }).await
}

pub async fn changes(call: Call) -> Answer<Json<ChangeList>> {
    let directory = directory_of(&call)?;
    let query = call.query();
    let subject =
        query.read(
            "subject",
            "the id of an account or of a channel",
            |text| match text.parse::<Identity>() {
                Ok(account) => Some(account.to_string()),
                Err(_) if text == OPERATOR => Some(directory.operator.to_string()),
                Err(_) => Some(text.parse::<ChannelId>().ok()?.to_string()),
            },
        )?;
    let before = query.whole("before")?.unwrap_or(i64::MAX);
    let changes = directory.changes(subject, before, CHANGES_PER_PAGE).await?;
    let mut names = BTreeMap::new();
    for change in &changes {
        for id in [change.author].into_iter().chain(change.subject.parse()) {
            names.extend(directory.name_of(id).map(|name| (id, name)));
        }
    }
    call.large_json(ChangeList { changes, names }).await
}

/// Makes a sign-in link. Its secret is in the fragment, which a browser sends to no server, and the page uses it only
/// when its button is pressed. A mail scanner's visit therefore leaves the link unused.
pub async fn link(call: Call) -> Answer<Json<SignInLink>> {
    let directory = directory_of(&call)?;
    let (text, expires) = directory
        .issue_link(call.required_uid()?, account_in_path(&call)?)
        .await?;
    Ok(secret(&SignInLink {
        link: format!("{}/ui#link={text}", directory.settings.url),
        expires: IsoTime(expires),
    }))
}

pub async fn token(call: Call) -> Answer<Json<Token>> {
    let token = directory_of(&call)?
        .issue_token(call.required_uid()?, account_in_path(&call)?)
        .await?;
    Ok(secret(&token))
}

pub async fn revoke(call: Call) -> Answer<Json<Success>> {
    directory_of(&call)?
        .revoke(call.required_uid()?, account_in_path(&call)?)
        .await?;
    Ok(Json::success())
}

pub async fn sign_in(call: Call) -> Answer<Json<Session>> {
    let body = call.json_body(SMALL_BODY_BYTES).await?;
    let body = Field::root(&body);
    body.only_keys(&["link"])?;
    let session = directory_of(&call)?
        .sign_in(body.get("link").text()?)
        .await?;
    Ok(secret(&session))
}

pub async fn caller(State(sentry): WithParts, call: Call) -> Answer<Json<Caller>> {
    let (directory, uid) = (directory_of(&call)?, call.required_uid()?);
    let (settings, admin) = (&directory.settings, call.confined_to().is_none());
    Ok(Json::new(&Caller {
        uid,
        admin,
        account: directory.account(uid).filter(|_| !admin),
        currency: settings.currency,
        minor_places: settings.currency.minor_places,
        timezone: settings.timezone.clone(),
        commission: admin.then(|| settings.commission.clone()),
        knows_countries: sentry.public_limits.knows_countries == Some(true),
    }))
}

pub async fn sign_out(call: Call) -> Answer<Json<Success>> {
    let token = call.bearer_token().unwrap_or_default();
    directory_of(&call)?.sign_out(&token).await?;
    Ok(Json::success())
}

fn secret<T: serde::Serialize>(reply: &T) -> Json<T> {
    Json::new(reply).with_header(CACHE_CONTROL, "no-store")
}
