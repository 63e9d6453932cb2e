-- This wrk script is like adview.lua, but each request picks one of many channels and one of many publishers.
-- usage: wrk -t1 -c256 -d10s -s spread.lua URL -- FIRST_ADDRESS_INDEX CHANNELS PUBLISHERS
local starts, middles, bodies, n = {}, {}, {}, 0

function init(args)
  n = tonumber(args[1])
  for i = 1, tonumber(args[2]) do
    starts[i] = string.format("POST /channel/spread-%059d/events HTTP/1.1\r\nHost: sentry\r\nX-Forwarded-For: ", i)
  end
  for i, country in ipairs({ "US", "DE", "BG", "BR" }) do
    middles[i] = "\r\nCF-IPCountry: " .. country ..
      "\r\nContent-Type: application/json\r\nOrigin: https://adview.example\r\nReferer: https://adview.example/" ..
      "\r\nUser-Agent: Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 " ..
      "(KHTML, like Gecko) Chrome/131.0.0.0 Safari/537.36\r\n"
  end
  for i = 1, tonumber(args[3]) do
    local body = string.format(
      '{"events":[{"type":"IMPRESSION","publisher":"0x%040d",' ..
      '"adUnit":"Qmasg8FrbuSQpjFu3kRnZF9beg8rEBFrqgi1uXDRwCbX5f",' ..
      '"adSlot":"QmcUVX7fvoLMM93uN2bD3wGTH8MXSxeL8hojYfL2Lhp7mR",' ..
      '"ref":"https://news%d.example/story/42"}]}', i, i)
    bodies[i] = "Content-Length: " .. #body .. "\r\n\r\n" .. body
  end
end

function request()
  n = n + 1
  local address = string.format("%d.%d.%d.%d",
    20 + math.floor(n / 16777216), math.floor(n / 65536) % 256, math.floor(n / 256) % 256, n % 256)
  return starts[math.random(#starts)] .. address .. middles[n % 4 + 1] .. bodies[math.random(#bodies)]
end
