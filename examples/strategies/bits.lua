-- A bit-sequence placement. An Interest gathers a bid from each router on its way up: how far the
-- name's demand there exceeds that of the entry that it would evict. The node that answers picks the
-- best bids, and its Data carries one bit for each router below.
summary = "Leave copies with the routers that bid highest"

local copies = parameter("copies", 1, "the most copies on one path")
local counts, seen = {}, 0

local function bid(key)
  if not cache.can_hold() then return 0 end
  local victim = cache.victims(1)[1]
  local gain = counts[key] - (victim and counts[victim.key] or 0)
  return math.max(0, math.min(gain, 255))
end

-- One byte for each router, the requester's first.
function on_interest(interest)
  seen = seen + 1
  if seen % 100000 == 0 then counts = {} end
  counts[interest.key] = (counts[interest.key] or 0) + 1
  return interest.signal .. string.char(bid(interest.key))
end

-- One digit for each router, the next one's first. A tie goes to the one nearest the requester.
function on_answer(answer)
  local bids, bits = { answer.signal:byte(1, -1) }, {}
  for place = 1, #bids do bits[place] = "0" end
  for _ = 1, math.min(copies, #bids) do
    local best = 1
    for place, offer in ipairs(bids) do
      if offer > bids[best] then best = place end
    end
    if bids[best] > 0 then bits[best], bids[best] = "1", 0 end
  end
  return table.concat(bits):reverse()
end

function on_data(data)
  return data.signal:sub(1, 1) == "1", data.signal:sub(2)
end
