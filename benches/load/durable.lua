-- The durable baseline, which nginx runs for each request. It parses the event, and then takes a window and counts the
-- event in one Redis script, which is synced before it is answered. It prices nothing.
local json = require "cjson"
local redis = require "nginx.redis"

local SCRIPT = "if redis.call('set', KEYS[1], 1, 'nx', 'px', 3600000) then "
  .. "return redis.call('hincrby', KEYS[2], ARGV[1], 1) end return 0"
local SHA = ngx.sha1_bin(SCRIPT):gsub(".", function(byte) return ("%02x"):format(byte:byte()) end)

return function(redis_port)
  ngx.req.read_body()
  local event = json.decode(ngx.req.get_body_data()).events[1]
  local link = redis:new()
  assert(link:connect("127.0.0.1", redis_port, { pool_size = 512 }))
  local window = event.type .. ngx.var.http_x_forwarded_for
  local count = link:evalsha(SHA, 2, window, ngx.var.uri, event.publisher)
    or assert(link:eval(SCRIPT, 2, window, ngx.var.uri, event.publisher))
  link:set_keepalive(60000)
  if count == 0 then return ngx.exit(429) end
  ngx.header.content_length = 16
  ngx.print('{"success":true}')
end
