//! Who may call a route of a closed network. An open network has no door.

use axum::extract::{Request, State};
use axum::middleware::Next;
use axum::response::IntoResponse;

use super::call::Call;
use super::error::ApiError;
use super::reply::Reply;
use crate::accounts::Viewer;
use crate::auth::Denied;
use crate::model::account::AccountKind;

/// The callers that a closed network lets through to a route's handler, which may narrow them further. The operator is
/// always among them.
#[derive(Clone, Copy, Default)]
pub enum Callers {
    /// A route that says nothing is for the operator alone, so that a new one cannot give anything away.
    #[default]
    Operator,
    Advertisers,
    /// These are advertisers, and the validators of channels from before the network was closed.
    Overseers,
    Publishers,
    /// These are all accounts, and those validators.
    Members,
    Anyone,
}

impl Callers {
    fn includes(self, viewer: Viewer) -> bool {
        match (self, viewer) {
            (Self::Anyone, _) | (_, Viewer::Operator) => true,
            (Self::Operator, _) | (_, Viewer::Stranger) => false,
            (Self::Members, _) | (Self::Overseers, Viewer::Validator) => true,
            (Self::Advertisers | Self::Overseers, _) => {
                viewer == Viewer::Account(AccountKind::Advertiser)
            }
            (Self::Publishers, _) => viewer == Viewer::Account(AccountKind::Publisher),
        }
    }

    /// Says whom the route is for.
    fn in_words(self) -> &'static str {
        match self {
            Self::Operator => "this route is for the network's operator",
            Self::Advertisers | Self::Overseers => {
                "this route is for the network's advertisers and its operator"
            }
            Self::Publishers => "this route is for the network's publishers and its operator",
            Self::Members => "this route is for the network's accounts and its operator",
            Self::Anyone => "this route is for anyone",
        }
    }

    fn check(self, call: &Call) -> Result<(), Denied> {
        if self.includes(Viewer::Stranger) {
            return Ok(());
        }
        let uid = call.required_uid()?;
        let viewer = call
            .directory()
            .map_or(Viewer::Stranger, |directory| directory.viewer(uid));
        if !self.includes(viewer) {
            return Err(Denied::Forbidden(self.in_words()));
        }
        Ok(())
    }
}

/// Runs a route's handler only for its callers.
pub(super) async fn guard(
    State(callers): State<Callers>,
    request: Request,
    handler: Next,
) -> Reply {
    let checked = match request.extensions().get::<Call>() {
        Some(call) => callers.check(call).map_err(ApiError::from),
        None => Err(ApiError::Internal),
    };
    match checked {
        Ok(()) => handler.run(request).await,
        Err(refusal) => refusal.into_response(),
    }
}
