//! Entry points for the benchmarks and the fuzz targets. Nothing else should call them.

pub mod fuzz;
pub mod stages;

use anyhow::Result;

use crate::model::channel::Channel;
use crate::model::user_agent::UserAgent;
use crate::model::visitor::{ClientAddress, Visitor};

const USER_AGENT: &str = "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, \
                          like Gecko) Chrome/131.0.0.0 Safari/537.36";

fn sample_channel() -> Result<Channel> {
    Ok(Channel::parse_new(include_str!(
        "../../config/channel.json"
    ))?)
}

fn sample_visitor(address: u32) -> Visitor<'static> {
    let client = ClientAddress::new(std::net::Ipv4Addr::from(address).into(), 64);
    Visitor {
        country: "DE".into(),
        user_agent: UserAgent::new(USER_AGENT),
        ..Visitor::at(client)
    }
}
