-- This wrk script cycles through as many kinds of request as its first argument says. Each kind names a different
-- deposit asset beside the one in the second argument, so the market cannot give one kind the answer to another.
local kinds, asset
local turn = 0

function init(args)
  kinds, asset = tonumber(args[1]), args[2]
end

function request()
  turn = turn + 1
  local query = string.format("?depositAsset=%s&depositAsset=0x%040d", asset, turn % kinds)
  local address = string.format("20.0.%d.%d", math.floor(turn / 256) % 256, turn % 256)
  return wrk.format(nil, wrk.path .. query, { ["cf-ipcountry"] = "DE", ["x-forwarded-for"] = address })
end
