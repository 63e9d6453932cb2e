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
    /// Run an open network, with two validators and no history, in place of a closed one
    #[arg(long)]
    open: bool,
    /// The loopback port of the network, or of an open one's leader [default: 8005, or a free one if that is taken]
    #[arg(long)]
    port: Option<u16>,
    /// Send no made-up traffic while the demo runs
    #[arg(long)]
    quiet: bool,
}

pub fn run(args: &Args) -> Result<()> {
    let folder = tempfile::Builder::new()
        .prefix("tollgate-demo-")
        .tempdir()?;
    let address = setup::address(args.port);
    if args.open {
        return open::run(folder.path(), address, args.quiet);
    }
    closed::run(folder.path(), address, args.quiet)
}
