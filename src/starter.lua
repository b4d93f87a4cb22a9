-- A cache strategy for cairn. Every router runs its own copy of this file, in Lua 5.4.
--
--   cairn sim --strategy ./THIS.lua:every=3 --strategy lce --report report.html
--   cairn sim --strategy ./THIS.lua --requests 200 --explain /content/1
--   cairn cache set --strategy ./THIS.lua
--
-- A packet has:  name, components, size, key, signal, entry (on a hit), from_consumer
-- The cache has: can_hold(size), free(), count(), bytes(), capacity(), victims(size), find(key),
--                sample(), entries(), name(entry), set_rank(entry, rank), set_value(entry, {a, b, c}),
--                halve_ranks(), demote(entry), pin(entry), unpin(entry), remove(entry)
-- There is also: now(), set_timer(seconds), math.random(), log(...)
--
-- A signal is a string of up to 240 bytes that rides on a packet to the next router. It is "" where
-- there is none. Only on_data is needed; delete what you do not use.

summary = "Leave a copy every few hops below the hit"
eviction = "lru" -- "nrc" evicts by the ranks that you give

local every = parameter("every", 2, "the hops between two copies")
assert(every >= 1, "every must be 1 or more")

-- 1. An Interest arrives. Count it if you like, and return the signal that goes upstream.
function on_interest(interest)
  return nil
end

-- 2. This node answers. answer.signal is what the Interest gathered. Return the Data's signal.
function on_answer(answer)
  return "1"
end

-- 3. Data passes. Return whether to store it (true, false, a rank or "pin"), and the onward signal.
function on_data(data)
  local hops = tonumber(data.signal)
  if hops >= every and cache.can_hold(data.size) then
    return true, "1"
  end
  return false, tostring(math.min(hops + 1, 999))
end

-- Neighbours can send anything. A signal that this refuses counts as absent.
function accepts(signal, carrier)
  return carrier == "data" and #signal <= 3 and signal:match("^%d+$") ~= nil
end

-- Runs once at the start, and again after set_timer(seconds).
function on_timer()
end
