-- Each request comes from one of this many countries, which the market must price apart.
local countries, turn = {}, 0

function init(args)
  for index = 0, tonumber(args[1]) - 1 do
    local code = string.char(65 + math.floor(index / 26), 65 + index % 26)
    countries[#countries + 1] = wrk.format(nil, nil, { ["cf-ipcountry"] = code })
  end
end

function request()
  turn = turn + 1
  return countries[turn % #countries + 1]
end
