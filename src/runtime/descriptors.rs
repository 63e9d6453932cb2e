//! The limit on file descriptors.

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

/// Kept back from clients, for the store and for calls to other services.
const RESERVED_DESCRIPTORS: u64 = 64;

/// How many connections the process has descriptors for. It first raises the soft limit, which is
/// often 1,024, as far as the hard one allows.
pub fn descriptors_for_clients() -> usize {
    let maximum = getrlimit(Resource::Nofile).maximum;
    let _ = setrlimit(
        Resource::Nofile,
        Rlimit {
            current: maximum,
            maximum,
        },
    );
    let limit = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX);
    limit
        .saturating_sub(RESERVED_DESCRIPTORS.min(limit / 2))
        .try_into()
        .unwrap_or(usize::MAX)
}
