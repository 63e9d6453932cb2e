//! A DNS server that knows no name. It keeps the market from looking outside when a publisher asks for a site.

use std::net::SocketAddr;

use anyhow::Result;
use hickory_resolver::proto::op::{Message, ResponseCode};
use tokio::net::UdpSocket;

use crate::cli::demo::setup::ANY_PORT;

const MAX_QUERY_BYTES: usize = 512;

/// Starts the server on loopback, and returns its address. It lasts as long as the runtime.
pub async fn start() -> Result<SocketAddr> {
    let socket = UdpSocket::bind(ANY_PORT).await?;
    let address = socket.local_addr()?;
    tokio::spawn(async move {
        let mut query = [0; MAX_QUERY_BYTES];
        while let Ok((length, asker)) = socket.recv_from(&mut query).await {
            if let Ok(answer) = no_such_name(&query[..length]) {
                // A lost answer only makes its look-up time out.
                let _ = socket.send_to(&answer, asker).await;
            }
        }
    });
    Ok(address)
}

fn no_such_name(query: &[u8]) -> Result<Vec<u8>> {
    let query = Message::from_vec(query)?;
    let mut answer = Message::error_msg(
        query.metadata.id,
        query.metadata.op_code,
        ResponseCode::NXDomain,
    );
    answer.add_queries(query.queries);
    Ok(answer.to_vec()?)
}
