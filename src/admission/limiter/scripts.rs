//! The scripts that run in Redis.
//!
//! Each group of keys has a marker, which holds the run id of the server that was filled. A server
//! that has restarted or taken over has another id, so whatever data it has is not trusted.

use std::sync::LazyLock;

use redis::Script;

/// The run id of a server that does not allow `INFO`.
pub const UNKNOWN: &str = "unknown";

/// A script that may call `info`, which reads one field of `INFO`.
fn with_info(body: &str) -> Script {
    Script::new(&format!(
        "local function info(section, field)
           local text = redis.pcall('INFO', section)
           return type(text) == 'string' and text:match(field .. ':([%w-]+)') or '{UNKNOWN}'
         end
         {body}"
    ))
}

/// Takes the windows that are free, unless one that is required is in use.
///
/// The keys are the marker and the windows. The arguments are the owner, the run id or nothing, and
/// for each window its life and whether it is required. Lives are relative, so the nodes' clocks
/// need not agree. It returns the time left of each window, or nil if the group is not filled.
pub static TAKE: LazyLock<Script> = LazyLock::new(|| {
    with_info(
        "local server = ARGV[2] ~= '' and ARGV[2] or info('server', 'run_id')
         if redis.call('GET', KEYS[1]) ~= server then return false end
         local left, refused = {}, false
         for i = 2, #KEYS do
           left[i - 1] = math.max(redis.call('PTTL', KEYS[i]), 0)
           refused = refused or (left[i - 1] > 0 and ARGV[2 * i] == '1')
         end
         for i = 2, #KEYS do
           if not refused and left[i - 1] == 0 then
             redis.call('SET', KEYS[i], ARGV[1], 'PX', ARGV[2 * i - 1])
           end
         end
         return left",
    )
});

/// Deletes the windows that still have this owner.
pub static GIVE_BACK: LazyLock<Script> = LazyLock::new(|| {
    Script::new(
        "for _, key in ipairs(KEYS) do
           if redis.call('GET', key) == ARGV[1] then redis.call('DEL', key) end
         end",
    )
});

/// Adds windows with these lives, or lengthens them: a snapshot may hold an earlier one.
pub static FILL: LazyLock<Script> = LazyLock::new(|| {
    Script::new(
        "for i, key in ipairs(KEYS) do
           if redis.call('PTTL', key) < tonumber(ARGV[i]) then
             redis.call('SET', key, redis.call('GET', key) or '', 'PX', ARGV[i])
           end
         end",
    )
});

/// Returns the run id and the eviction policy of the server that has this marker.
pub static DESCRIBE: LazyLock<Script> = LazyLock::new(|| {
    with_info("return {info('server', 'run_id'), info('memory', 'maxmemory_policy')}")
});

/// Sets a marker.
pub static MARK: LazyLock<Script> =
    LazyLock::new(|| Script::new("redis.call('SET', KEYS[1], ARGV[1])"));

/// Returns whether a marker is this server's. It writes too, so that a full server fails it.
pub static CHECK: LazyLock<Script> = LazyLock::new(|| {
    with_info(
        "local marker = redis.call('GET', KEYS[1]) or ''
         redis.call('SET', KEYS[1], marker)
         return marker == info('server', 'run_id') and 1 or 0",
    )
});
