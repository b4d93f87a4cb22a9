-- A popularity threshold: a router stores what it has been asked for often enough, and evicts what
-- it is asked for least. Counts are halved from time to time, so that they follow the demand.
summary = "Store a name once it has been asked for often enough"
eviction = "nrc"

local threshold = parameter("requests", 2, "the requests that earn a copy")
local period = parameter("period", 10000, "the requests between two halvings")
assert(period >= 1 and period <= 10000, "period must be from 1 to 10000")

local counts, seen = {}, 0

local function halve()
  local halved = {}
  for key, count in pairs(counts) do
    if count > 1 then halved[key] = count // 2 end
  end
  counts, seen = halved, 0
  cache.halve_ranks()
end

function on_interest(interest)
  local key = interest.key
  counts[key] = (counts[key] or 0) + 1
  cache.set_rank(key, counts[key])
  seen = seen + 1
  if seen >= period then halve() end
end

function on_data(data)
  local count = counts[data.key] or 0
  return count >= threshold and count
end
