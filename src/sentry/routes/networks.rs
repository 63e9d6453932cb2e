//! Named lists of networks.

use axum::extract::State;

use super::request::WithParts;
use crate::admission::filters::MAX_FEED_BYTES;
use crate::auth::Denied;
use crate::http::error::ApiError;
use crate::http::{Answer, Call, Json, Success};
use crate::model::network_name::NetworkName;
use crate::model::reply::{NetworkList, NetworkSummary};
use crate::sentry::parts::Parts;

pub async fn list(State(sentry): WithParts, call: Call) -> Answer<Json<NetworkList>> {
    call.required_uid()?;
    Ok(Json::new(&NetworkList {
        networks: sentry.networks.list().await?,
    }))
}

pub async fn set(State(sentry): WithParts, call: Call) -> Answer<Json<NetworkSummary>> {
    let name = managed_name(&sentry, &call)?;
    let feed = call.body(MAX_FEED_BYTES).await?;
    Ok(Json::new(&sentry.networks.set(name, feed).await?))
}

pub async fn remove(State(sentry): WithParts, call: Call) -> Answer<Json<Success>> {
    let name = managed_name(&sentry, &call)?;
    sentry.networks.remove(name).await?;
    Ok(Json::success())
}

/// Returns the list name from the path. Fails unless the caller is an admin.
fn managed_name(sentry: &Parts, call: &Call) -> Result<NetworkName, ApiError> {
    if !sentry.frontend.admins.contains(call.required_uid()?) {
        return Err(Denied::Forbidden("only an admin may change a named list").into());
    }
    let name = call.param("name");
    name.parse()
        .map_err(|problem| ApiError::BadRequest(format!("\"{name:.80}\" {problem}").into()))
}
