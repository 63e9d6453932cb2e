//! Lets the worker's code read a sentry with a command's credentials.

use anyhow::{Result, bail};
use serde_json::value::RawValue;

use crate::cli::remote::{self, Remote};
use crate::worker::link::{Link, Refused, Request};

impl Link for Remote {
    async fn call(&self, request: Request) -> Result<Vec<u8>> {
        let Request::Get { path, .. } = request else {
            bail!("a command posts no validator's message");
        };
        match self.get::<Box<RawValue>>(&path).await {
            Ok(body) => Ok(body.get().into()),
            Err(error) => {
                let refused: remote::Refused = error.downcast()?;
                bail!(Refused {
                    status: refused.status_code,
                    has_reason: !refused.reason.is_empty(),
                    message: refused.message
                })
            }
        }
    }
}
