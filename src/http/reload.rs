//! Reading the certificate and the geo files again on SIGHUP.

use std::sync::Arc;

use tokio::signal::unix::Signal;
use tokio::task::spawn_blocking;
use tokio::time::timeout;

use super::frontend::Frontend;
use crate::model::time::HOUR;
use crate::net::certificate::Certificate;

/// Reloads the certificate and the geo files on each SIGHUP, and warns every hour while the certificate is expired. It
/// never returns.
pub async fn on_hangups(
    mut hangups: Signal,
    certificate: Option<Arc<Certificate>>,
    frontend: &Frontend,
) {
    loop {
        if let Some(certificate) = &certificate
            && let Err(error) = certificate.check_expiry(frontend.clock.now())
        {
            tracing::warn!("{error}");
        }
        if timeout(HOUR, hangups.recv()).await.is_err() {
            continue;
        }
        if let Some(certificate) = &certificate
            && let Err(error) = certificate.reload(frontend.clock.now())
        {
            tracing::error!("{error:#}; keeping the old certificate");
        }
        let geo = Arc::clone(&frontend.geo);
        if spawn_blocking(move || geo.reload()).await.is_ok() {
            tracing::info!(
                "reloaded the certificate and the geo files, except any that failed to load"
            );
        }
    }
}
