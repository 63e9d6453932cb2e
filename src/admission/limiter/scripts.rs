//! The Lua scripts that run in Redis.
//!
//! Each group of keys has a marker key, which holds the run id of the server that was filled from the ledger. A server
//! that has restarted or taken over has a different id, so whatever data it has is not trusted.
//!
//! A window's value is the id of its owner, or `@` and its expiry where that must be known exactly. A count that
//! requests have added to also has `/` and its edition, which a refill does not write.

use std::sync::LazyLock;

use redis::Script;

/// The placeholder for the run id of a server that does not allow `INFO`.
pub const UNKNOWN: &str = "unknown";

/// Builds a script whose body may call `info`, which reads one field of `INFO`.
fn with_info(body: &str) -> Script {
    Script::new(&format!(
        "local function info(section, field)
           local text = redis.pcall('INFO', section)
           return type(text) == 'string' and text:match(field .. ':([%w-]+)') or '{UNKNOWN}'
         end
         {body}"
    ))
}

/// Builds a script that returns nil unless its group of keys has been filled. Its first key is the marker, and its
/// first argument is the run id or an empty string. The body may call `expiry`, which reads a window's exact expiry.
fn when_filled(body: &str) -> Script {
    with_info(&format!(
        "local server = ARGV[1] ~= '' and ARGV[1] or info('server', 'run_id')
         if redis.call('GET', KEYS[1]) ~= server then return false end
         {EXPIRY}
         {body}"
    ))
}

const EXPIRY: &str = "
    local function expiry(key) return tonumber((redis.call('GET', key) or ''):match('^@(%d+)')) end
    local function edition_of(key) return (redis.call('GET', key) or ''):match('/(%d+)$') end
    local function put(key, expires, life, edition)
        local value = string.format('@%.0f', expires) .. (edition and '/' .. edition or '')
        redis.call('SET', key, value, 'PX', string.format('%.0f', math.max(life, 1)))
    end";

/// Takes the windows that are free, unless one that is required is in use.
///
/// The arguments are the owner, and for each window its time to live and whether it is required. These times are
/// relative, so the nodes' clocks need not agree. The script returns the time that each window had left.
pub static TAKE: LazyLock<Script> = LazyLock::new(|| {
    when_filled(
        "local left, refused = {}, false
         for i = 2, #KEYS do
           left[i - 1] = math.max(redis.call('PTTL', KEYS[i]), 0)
           refused = refused or (left[i - 1] > 0 and ARGV[2 * i] == '1')
         end
         for i = 2, #KEYS do
           if not refused and left[i - 1] == 0 then
             redis.call('SET', KEYS[i], ARGV[2], 'PX', ARGV[2 * i - 1])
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

/// Reserves the first free slot for an impression, or the slot of the oldest impression if none is free. The keys are
/// each slot and its reservation, and the arguments are the current time and the expiry. The script returns the slot
/// and the expiry that the impression got.
pub static RESERVE_SLOT: LazyLock<Script> = LazyLock::new(|| {
    when_filled(
        "local slot, oldest = 2, math.huge
         for i = 2, #KEYS, 2 do
             local expires = math.max(expiry(KEYS[i]) or 0, expiry(KEYS[i + 1]) or 0)
             if expires < oldest then slot, oldest = i, expires end
             if expires == 0 then break end
         end
         local expires = math.max(tonumber(ARGV[3]), oldest + 1)
         put(KEYS[slot + 1], expires, expires - ARGV[2])
         return {slot / 2 - 1, expires}",
    )
});

/// Moves impressions from their reservations to their slots, unless a slot has a later impression. The keys are each
/// slot and its reservation, and the arguments are the time to live and the expiry of each impression.
pub static PUBLISH: LazyLock<Script> = LazyLock::new(|| {
    Script::new(&format!(
        "{EXPIRY}
         for i = 1, #KEYS, 2 do
             local life, expires = tonumber(ARGV[i]), tonumber(ARGV[i + 1])
             if (expiry(KEYS[i]) or 0) < expires then put(KEYS[i], expires, life) end
             if expiry(KEYS[i + 1]) == expires then redis.call('DEL', KEYS[i + 1]) end
         end"
    ))
});

/// Adds to a count, unless that would exceed the limit. The keys are the count's two windows. The arguments are the
/// current time, the end of a new period, the number of events, the limit or an empty string, and the edition for a
/// count that has none. The script returns the period's end, the previous count, and its edition.
pub static INCREMENT: LazyLock<Script> = LazyLock::new(|| {
    when_filled(
        "local running = expiry(KEYS[2])
         local ends = running or tonumber(ARGV[3])
         local before = running and math.max((expiry(KEYS[3]) or ends) - ends, 0) or 0
         local after = before + ARGV[4]
         local edition = running and edition_of(KEYS[3]) or ARGV[6]
         if ARGV[5] == '' or after <= tonumber(ARGV[5]) then
             if not running then put(KEYS[2], ends, ends - ARGV[2]) end
             put(KEYS[3], ends + after, redis.call('PTTL', KEYS[2]) + after, edition)
         end
         return {ends, before, edition}",
    )
});

/// Given one key, deletes a reservation. Given two, subtracts events from a count, and ends its period if no events are
/// left. The arguments are the first window's expiry, and for a count the number of events and the edition that
/// includes them.
pub static UNDO: LazyLock<Script> = LazyLock::new(|| {
    Script::new(&format!(
        "{EXPIRY}
         local ends = tonumber(ARGV[1])
         if expiry(KEYS[1]) ~= ends then return end
         if #KEYS == 1 then redis.call('DEL', KEYS[1]) return end
         if edition_of(KEYS[2]) ~= ARGV[3] then return end
         local count = expiry(KEYS[2])
         if count - ARGV[2] > ends then
             put(KEYS[2], count - ARGV[2], redis.call('PTTL', KEYS[2]), ARGV[3])
         else
             redis.call('DEL', KEYS[1], KEYS[2])
         end"
    ))
});

/// Returns the expiry of each window, or 0 for one that is free. The argument is the current time.
pub static READ: LazyLock<Script> = LazyLock::new(|| {
    when_filled(
        "local found = {}
         for i = 2, #KEYS do
             local left = redis.call('PTTL', KEYS[i])
             found[i - 1] = left > 0 and (expiry(KEYS[i]) or ARGV[2] + left) or 0
         end
         return found",
    )
});

/// Adds windows, or extends existing ones, since a Redis snapshot may hold an earlier expiry. The arguments are the
/// time to live and the expiry of each window.
pub static FILL: LazyLock<Script> = LazyLock::new(|| {
    Script::new(&format!(
        "{EXPIRY}
         for i, key in ipairs(KEYS) do
             local life, expires, known = tonumber(ARGV[2 * i - 1]), tonumber(ARGV[2 * i]), expiry(key)
             if known and known < expires or not known and redis.call('PTTL', key) < life then
                 put(key, expires, life)
             end
         end"
    ))
});

/// Returns the run id and the eviction policy of the server that has this marker.
pub static DESCRIBE: LazyLock<Script> = LazyLock::new(|| {
    with_info("return {info('server', 'run_id'), info('memory', 'maxmemory_policy')}")
});

/// Sets a group's marker to a run id.
pub static MARK: LazyLock<Script> =
    LazyLock::new(|| Script::new("redis.call('SET', KEYS[1], ARGV[1])"));

/// Returns whether a marker holds this server's run id. The script also rewrites the marker, so that it fails on a
/// server that is out of memory.
pub static CHECK: LazyLock<Script> = LazyLock::new(|| {
    with_info(
        "local marker = redis.call('GET', KEYS[1]) or ''
         redis.call('SET', KEYS[1], marker)
         return marker == info('server', 'run_id') and 1 or 0",
    )
});
