-- Leave Copy Down, as the built-in `lcd`: only the first cache below the hit stores the packet.
summary = "Leave a copy in the first cache below the hit"

local UNPLACED, PLACED = "u", "p"

function on_answer()
  return UNPLACED
end

function on_data(data)
  if data.signal ~= UNPLACED then return false, PLACED end
  if cache.can_hold(data.size) then return true, PLACED end
  return false, UNPLACED
end

function accepts(signal, carrier)
  return carrier == "data" and (signal == UNPLACED or signal == PLACED)
end
