//! The demo of a closed network, which has a month of history.
//!
//! The network is opened three times. It is founded with its market, which keeps the slots and the ads. Its history is
//! played without the market, which would take each leap of the clock for a campaign that falls behind. Then it runs
//! as `serve` does, on the real clock.

mod accounts;
mod calendar;
mod campaigns;
mod cast;
mod dns;
mod history;
mod network;
mod roster;
mod tour;
mod traffic;

use std::net::SocketAddr;
use std::path::Path;

use anyhow::{Context, Result};

use self::calendar::{DAYS, SteppedClock};
use self::campaigns::Booking;
use self::cast::Cast;
use self::history::History;
use self::network::{Network, Parts};
use self::roster::Roster;
use super::ending::Ending;
use super::setup::{self, ANY_PORT, url_of};
use super::{sample, site};
use crate::cli::output;
use crate::cli::runtime::{ServiceRuntime, Stop};
use crate::client::{MarketClient, SentryClient, links};
use crate::config::Config;
use crate::http::{Listeners, SmallServer};
use crate::model::identity::Identity;
use crate::model::plan::TEXT_FORMAT;
use crate::model::time::DAY;
use crate::runtime::clock::Clock;

/// The demo before its network is founded.
struct Demo {
    network: Network,
    cast: Cast,
    booking: Booking,
}

pub fn run(folder: &Path, address: SocketAddr, is_quiet: bool) -> Result<()> {
    let usual = setup::settings(folder, "")?;
    ServiceRuntime::new(usual.threads)?.run(|stop| serve(usual, address, is_quiet, stop))
}

/// Runs the demo. The `usual` settings lack only the network, whose URL is not known until its port is taken.
async fn serve(usual: Config, address: SocketAddr, is_quiet: bool, stop: Stop) -> Result<()> {
    let mut ending = Ending::new(stop)?;
    let listeners = Listeners::bind("listen", address, &usual)?;
    let page = SmallServer::bind(ANY_PORT)?;
    let key = setup::random_key()?;
    let clock = Clock::guarded(usual.clock_settle);
    let link = url_of(page.address)?.with(site::LANDING_PATH) + "?click={clickid}";
    let demo = Demo {
        network: Network::new(
            &usual.data_dir,
            listeners.address,
            key.address(),
            dns::start().await?,
        )?,
        cast: Cast::read()?,
        booking: Booking {
            first_day: clock.now().floor(DAY) - DAYS * DAY,
            link: link.parse().map_err(anyhow::Error::msg)?,
        },
    };
    let Some(roster) = demo.make_history(&mut ending).await? else {
        return Ok(());
    };
    let operator = demo.network.operator_at(&listeners)?;
    let shown = ending.unless_signalled(demo.show(&operator, &roster, page, is_quiet));
    demo.network
        .serve_during(Parts::All(key), clock, listeners, shown)
        .await?;
    Ok(())
}

impl Demo {
    /// Founds the network and plays its history, on ports that are not printed. After a signal the result is `None`.
    async fn make_history(&self, ending: &mut Ending) -> Result<Option<Roster>> {
        let (network, first_day) = (&self.network, self.booking.first_day);
        let stepped = SteppedClock::new(first_day);

        let listeners = network.bind_any_port()?;
        let operator = network.operator_at(&listeners)?;
        let work = ending.unless_signalled(Roster::found(&operator, &self.cast, &self.booking));
        let founded = network.serve_during(Parts::WithMarket, stepped.clock(), listeners, work);
        let Some(mut roster) = founded.await? else {
            return Ok(None);
        };

        let listeners = network.bind_any_port()?;
        let operator = network.operator_at(&listeners)?;
        let history = History::new(&operator, &stepped, first_day);
        let work = ending.unless_signalled(history.play(&mut roster, Clock::system().now()));
        let played = network.serve_during(Parts::SentryAlone, stepped.clock(), listeners, work);
        Ok(played.await?.and(Some(roster)))
    }

    /// Prints the tour once there is an ad to see, and serves the page for as long as the demo runs.
    async fn show(
        &self,
        operator: &SentryClient,
        roster: &Roster,
        page: SmallServer,
        is_quiet: bool,
    ) -> Result<()> {
        let now = Clock::system().now();
        roster
            .book_waiting(operator, &self.cast, &self.booking, now)
            .await?;

        let publisher: Identity = sample::PUBLISHER.parse()?;
        let mut slots = roster.places.iter().map(|place| &place.slot);
        let slot = slots
            .find(|slot| slot.owner.identity == publisher && slot.format != TEXT_FORMAT)
            .context("the demo's publisher has no slot for a banner")?;
        let channel = operator.channel(&sample::CHANNEL.parse()?).await?;
        let market = MarketClient(operator.connection.to_market());
        // An ad that is offered before the worker has signed the history could be withdrawn again for a moment.
        let is_offered = || async {
            let status = market.status_of(&channel).await?;
            let is_active = status.is_some_and(|status| status.name == "Active");
            Ok(is_active && !market.ads_for(&slot.ipfs).await?.ads.is_empty())
        };
        site::wait_for_ad(&market.0.url, is_offered).await?;

        let (url, tokens) = (operator.url(), &roster.tokens);
        let page_url = url_of(page.address)?;
        output::print(tour::text(
            url,
            &page_url,
            &self.network.operator_token,
            tokens,
        )?)?;
        let anonymous = SentryClient::new(&url.to_string())?;
        let traffic = async {
            if !is_quiet {
                traffic::trickle(&anonymous, roster, now).await;
            }
        };
        let dashboard = links::dashboard(url, Some(&channel.id), tokens.of(publisher)?);
        let pages = site::serve(page, &market.0.url, slot, tour::WORDS, dashboard);
        tokio::join!(traffic, pages);
        Ok(())
    }
}
