//! `tollgate demo`

mod closed;
mod ending;
mod open;
mod sample;
mod setup;
mod site;
mod visitor;

use anyhow::Result;

/// The flags of `tollgate demo`.
#[derive(clap::Args)]
pub struct Args {
    /// The leader's loopback port [default: 8005, or a free one if that is taken]
    #[arg(long)]
    port: Option<u16>,
    /// Send no made-up traffic
    #[arg(long)]
    quiet: bool,
}

pub fn run(args: &Args) -> Result<()> {
    let folder = tempfile::Builder::new()
        .prefix("tollgate-demo-")
        .tempdir()?;
    open::run(folder.path(), setup::address(args.port), args.quiet)
}
