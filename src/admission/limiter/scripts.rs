//! The scripts that run in Redis.
//!
//! Each group of keys has a marker, which holds the run id of the server that was filled. A server
//! that has restarted or taken over has another id, so whatever data it has is not trusted.
//!
//! A window's value is its owner, or `@` and its expiry where that must be known exactly. A count
//! that requests have added to also has `/` and its edition, which a refill does not write.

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

/// A script whose first key is the marker, and whose first argument is the run id or nothing. It
/// returns nil if the group is not filled, and may call `expiry`, which reads a value's.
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
/// The arguments are the owner, and for each window its life and whether it is required. Lives are
/// relative, so the nodes' clocks need not agree. It returns the time left of each window.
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

/// Reserves the first free slot for an impression, or else the slot of the oldest. The keys are each
/// slot and its reservation, and the arguments the time and the expiry. It returns the slot and the
/// expiry that the impression got.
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

/// Moves impressions from their reservations to their slots, unless a slot has a later one. The keys
/// are each slot and its reservation, and the arguments the life and the expiry of each impression.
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

/// Adds to a count, unless that would pass the limit. The keys are its two windows. The arguments are
/// the time, the end of a new period, the events, the limit or nothing, and the edition for a count
/// that has none. It returns the period's end, the count before, and its edition.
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

/// Takes back a reservation, or with a second key, events from a count. A period that is left without
/// events ends. The arguments are the first window's expiry, and for a count the events and the
/// edition that holds them.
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

/// Returns the expiry of each window, or 0 for one that is free. The argument is the time.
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

/// Adds windows, or lengthens them: a snapshot may hold an earlier one. The arguments are the life
/// and the expiry of each.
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
