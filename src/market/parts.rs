//! Building the market's parts, and starting their tasks.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;

use super::blocking::Blocking;
use super::campaigns::{Board, Validators, Watcher};
use super::delivery::{Lineups, Schedules};
use super::demand::Demand;
use super::inventory::{Catalog, ImageFiles, Inventory, Ipfs, RecordRoom};
use super::plans::Plans;
use super::records::Records;
use super::sites::Sites;
use crate::config::Config;
use crate::http::Service;
use crate::http::frontend::Frontend;
use crate::model::time::{HOUR, MINUTE};
use crate::runtime::panic::Panic;
use crate::runtime::room::Usage;
use crate::runtime::supervisor::Supervisor;
use crate::store::{Access, Store, Stored};

/// How often the store is read for writes by other nodes, or by `tollgate publisher`.
const FOLLOW_INTERVAL: Duration = Duration::from_millis(200);
const SCHEDULE_INTERVAL: Duration = Duration::from_secs(1);
const SWEEP_INTERVAL: Duration = Duration::from_millis(500);

/// The components of a market. This struct only holds them; routes and tasks pick the ones that they use.
pub struct Parts {
    pub frontend: Arc<Frontend>,
    pub board: Arc<Board>,
    pub validators: Arc<Validators>,
    pub catalog: Arc<Catalog>,
    pub inventory: Arc<Inventory>,
    pub plans: Plans,
    pub blocking: Blocking,
    pub demand: Arc<Demand>,
    pub image_files: ImageFiles,
    pub lineups: Arc<Lineups>,
    watcher: Arc<Watcher>,
    recheck_interval: Duration,
}

impl Parts {
    /// Builds all the parts, and loads their contents from the store. This function blocks.
    pub fn build(
        config: &Config,
        frontend: Arc<Frontend>,
        store: &Arc<dyn Store>,
        validators: Validators,
    ) -> Result<Self> {
        let settings = &config.market;
        let records = Arc::new(Records::new(store)?);
        let (catalog, board, schedules) = store.transact(Access::Read, |tx| {
            let set_aside = &frontend.metrics.set_aside;
            let catalog = Catalog::load(tx, Arc::clone(&records), set_aside.clone())?;
            let schedules = Schedules::load(tx, Arc::clone(&records), set_aside)?;
            Stored::Ok((
                Arc::new(catalog),
                Arc::new(Board::load(tx, set_aside)?),
                schedules,
            ))
        })?;
        let validators = Arc::new(validators);
        let inventory = Inventory {
            catalog: Arc::clone(&catalog),
            records: Arc::clone(&records),
            sites: Sites::new(Arc::clone(&records), settings, frontend.clock.clone())?,
            ipfs: Ipfs::new(settings)?,
            admins: frontend.admins.clone(),
            directory: frontend.directory.clone(),
            room: RecordRoom::new(Arc::clone(&catalog), settings),
            clock: frontend.clock.clone(),
        };
        let lineups = Arc::new(Lineups {
            board: Arc::clone(&board),
            catalog: Arc::clone(&catalog),
            approvals_followed: Default::default(),
            latest: Default::default(),
            readings: Arc::default(),
            schedules,
            known_assets: config.channels.known_assets.clone(),
            directory: frontend.directory.clone(),
        });
        let demand = Demand::new(
            Arc::clone(&lineups),
            Arc::clone(&frontend.scheduler),
            settings,
        );
        let image_files = ImageFiles::new(Arc::clone(&records));
        let watcher = Arc::new(Watcher {
            board: Arc::clone(&board),
            validators: Arc::clone(&validators),
            records: Arc::clone(&records),
            scheduler: Arc::clone(&frontend.scheduler),
            clock: frontend.clock.clone(),
            poll_interval: settings.poll_interval,
            max_campaigns_per_validator: settings.max_campaigns_per_validator,
            verifies_signatures: settings.verify_signatures,
            core: config.ethereum.as_ref().map(|chain| chain.core_address),
        });
        let blocking = Blocking {
            catalog: Arc::clone(&catalog),
            records: Arc::clone(&records),
            admins: frontend.admins.clone(),
            directory: frontend.directory.clone(),
        };
        let plans = Plans {
            watcher: Arc::clone(&watcher),
            lineups: Arc::clone(&lineups),
            records,
            admins: frontend.admins.clone(),
            clock: frontend.clock.clone(),
        };
        Ok(Self {
            frontend,
            board,
            validators,
            catalog,
            inventory: Arc::new(inventory),
            demand: Arc::new(demand),
            image_files,
            watcher,
            plans,
            blocking,
            lineups,
            recheck_interval: settings.recheck_interval,
        })
    }

    /// Starts the background tasks, apart from the frontend's.
    pub fn start(&self) -> Supervisor {
        let mut tasks = Supervisor::new(&self.frontend.liveness);
        self.watcher.start(&mut tasks);
        self.lineups.readings.start(
            &self.validators,
            &self.frontend.scheduler,
            self.watcher.poll_interval,
            &mut tasks,
        );
        tasks.every(
            "following the store",
            FOLLOW_INTERVAL,
            &self.catalog,
            async |catalog| catalog.follow_store().await,
        );
        tasks.every(
            "checking sites again",
            self.recheck_interval.min(MINUTE),
            &self.inventory,
            async |inventory| inventory.recheck_sites().await,
        );
        tasks.every(
            "removing old plans",
            HOUR,
            &self.inventory,
            async |inventory| inventory.remove_old_plans().await,
        );
        let frontend = Arc::clone(&self.frontend);
        tasks.every(
            "keeping the schedules",
            SCHEDULE_INTERVAL,
            &self.lineups,
            move |lineups| {
                let frontend = Arc::clone(&frontend);
                async move {
                    lineups
                        .keep_schedules(&frontend.scheduler, frontend.clock.now())
                        .await
                }
            },
        );
        let clock = self.frontend.clock.clone();
        tasks.every(
            "the sweep of replies",
            SWEEP_INTERVAL,
            &self.demand,
            move |demand| {
                demand.sweep(clock.now());
                std::future::ready(Ok::<(), Panic>(()))
            },
        );
        tasks
    }
}

impl Service for Parts {
    fn frontend(&self) -> &Arc<Frontend> {
        &self.frontend
    }

    fn limits(&self) -> Vec<Usage> {
        self.inventory.room.usage()
    }

    fn is_ready(&self) -> bool {
        self.catalog.is_current()
    }
}
