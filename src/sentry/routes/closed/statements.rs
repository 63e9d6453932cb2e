//! Statements and withholdings.

use axum::extract::State;

use crate::accounts::Viewer;
use crate::auth::Denied;
use crate::billing::files::FileFormat;
use crate::http::error::ApiError;
use crate::http::{Answer, Call, Json};
use crate::model::channel::ChannelId;
use crate::model::reply::{
    Invoices, Payouts, StatementFiles, StatementList, StatementReply, Withheld,
};
use crate::model::shape::{Field, ShapeError, body_text};
use crate::model::statement::{MAX_STATEMENT_BYTES, Statement, StatementSummary};
use crate::model::time::UnixMs;
use crate::sentry::parts::Parts;
use crate::sentry::routes::request::{
    SMALL_BODY_BYTES, WithParts, account_in_path, directory_of, usual_zone,
};
use crate::sentry::statements::{AskedPeriod, Statements};

const NO_STATEMENT: ApiError = ApiError::NotFound("statement");

pub async fn list(State(sentry): WithParts, call: Call) -> Answer<Json<StatementList>> {
    let statements = statements_of(&sentry)?.list().await?;
    call.large_json(StatementList { statements }).await
}

pub async fn get(State(sentry): WithParts, call: Call) -> Answer<Json<Statement>> {
    call.large_json(statement_in_path(&sentry, &call).await?)
        .await
}

/// Writes a statement's files. An advertiser gets only its own invoice.
pub async fn files(State(sentry): WithParts, call: Call) -> Answer<Json<StatementFiles>> {
    let format = call
        .query()
        .choice("format", &FileFormat::NAMED)?
        .unwrap_or(FileFormat::Invoices);
    let mut statement = statement_in_path(&sentry, &call).await?;
    if let Some(advertiser) = call.confined_to() {
        if format != FileFormat::Invoices {
            return Err(Denied::Forbidden("a statement's payouts are for the operator").into());
        }
        statement = statement.narrowed_to(advertiser);
    }
    let accounts = directory_of(&call)?.accounts();
    call.gathered_json(move || format.files(&statement, &accounts))
        .await
}

pub async fn next(State(sentry): WithParts, call: Call) -> Answer<Json<StatementSummary>> {
    let next = statements_of(&sentry)?.forecast.read(call.now()).await?;
    call.gathered_json(move || next.summary()).await
}

pub async fn payouts(State(sentry): WithParts, call: Call) -> Answer<Json<Payouts>> {
    let (directory, publisher) = (directory_of(&call)?, account_in_path(&call)?);
    call.check_may_see(publisher)?;
    let rate = directory
        .commission_of(publisher)
        .ok_or(ApiError::NotFound("publisher"))?;
    let own = statements_of(&sentry)?.of_account(publisher).await?;
    call.large_json(own.payouts(&rate, &directory.settings.minimum_payout))
        .await
}

pub async fn invoices(State(sentry): WithParts, call: Call) -> Answer<Json<Invoices>> {
    let advertiser = account_in_path(&call)?;
    call.check_may_see(advertiser)?;
    let own = statements_of(&sentry)?.of_account(advertiser).await?;
    call.large_json(own.invoices()).await
}

pub async fn preview(State(sentry): WithParts, call: Call) -> Answer<Json<StatementReply>> {
    let preview = statements_of(&sentry)?
        .preview(asked_period(&call).await?)
        .await?;
    call.large_json(preview).await
}

pub async fn make(State(sentry): WithParts, call: Call) -> Answer<Json<StatementReply>> {
    let made = statements_of(&sentry)?
        .make(asked_period(&call).await?)
        .await?;
    // The statement is stored, so its reply is not refused for want of room.
    Ok(call.compute(move || Json::new(&made)).await?)
}

pub async fn import(State(sentry): WithParts, call: Call) -> Answer<Json<StatementReply>> {
    let body = call.body(MAX_STATEMENT_BYTES).await?;
    let not_one = |cause| {
        ShapeError::new(
            "",
            format_args!("is not a statement as it was saved: {cause}"),
        )
    };
    let parse = move || serde_json::from_str(body_text(&body)?).map_err(not_one);
    let statement = call.compute(parse).await??;
    call.large_json(statements_of(&sentry)?.import(statement).await?)
        .await
}

pub async fn withhold(State(sentry): WithParts, call: Call) -> Answer<Json<Withheld>> {
    let (statements, publisher) = (statements_of(&sentry)?, account_in_path(&call)?);
    let body = call.json_body(SMALL_BODY_BYTES).await?;
    let body = Field::root(&body);
    body.only_keys(&["reason", "channel"])?;
    let reason = body.get("reason").parse()?;
    let channel: Option<ChannelId> = body.get("channel").optional(Field::parse)?;
    if let Some(id) = &channel {
        sentry.channels.find(id.as_str()).await?;
    }
    statements.check_none_is_missing().await?;
    let directory = directory_of(&call)?;
    if directory.viewer(publisher) == Viewer::Stranger && !statements.defers(publisher).await? {
        return Err(ApiError::NotFound("account"));
    }
    directory
        .withhold(call.required_uid()?, publisher, channel, reason)
        .await?;
    let withheld = statements.withheld_from(publisher).await?;
    Ok(Json::new(&Withheld { withheld }))
}

pub async fn undo_withholdings(State(sentry): WithParts, call: Call) -> Answer<Json<Withheld>> {
    let (statements, publisher) = (statements_of(&sentry)?, account_in_path(&call)?);
    let channel = call.query().parsed("channel")?;
    statements.check_none_is_missing().await?;
    directory_of(&call)?
        .undo_withholdings(call.required_uid()?, publisher, channel)
        .await?;
    let withheld = statements.withheld_from(publisher).await?;
    Ok(Json::new(&Withheld { withheld }))
}

async fn statement_in_path(sentry: &Parts, call: &Call) -> Answer<Statement> {
    let number = match call.param("number") {
        "latest" => None,
        digits => Some(digits.parse().map_err(|_| NO_STATEMENT)?),
    };
    statements_of(sentry)?
        .get(number)
        .await?
        .ok_or(NO_STATEMENT)
}

fn statements_of(sentry: &Parts) -> Answer<&Statements> {
    sentry.statements.as_deref().ok_or(ApiError::NoRoute)
}

async fn asked_period(call: &Call) -> Answer<AskedPeriod> {
    let body = call.json_body(SMALL_BODY_BYTES).await?;
    let body = Field::root(&body);
    body.only_keys(&["from", "until"])?;
    let zone = usual_zone(call);
    let expected = "must be a date such as 2027-02-01, or a time such as 2027-02-01T09:00+01:00";
    let time = |field: &Field<'_>| field.read(|text| UnixMs::from_iso(text, &zone).ok_or(expected));
    Ok(AskedPeriod {
        from: body.get("from").optional(time)?,
        until: body.get("until").optional(time)?,
    })
}
