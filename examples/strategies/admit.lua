-- Admission by prefix and size: store only small packets under one prefix.
summary = "Store the packets under a prefix, up to a size"

local prefix = parameter("prefix", "/", "the names that may be stored")
local largest = parameter("bytes", 4096, "the largest packet that may be stored")

local wanted = {}
for component in prefix:gmatch("[^/]+") do
  wanted[#wanted + 1] = component
end

function on_data(data)
  if data.size > largest then return false end
  local components = data.components
  for place, component in ipairs(wanted) do
    if components[place] ~= component then return false end
  end
  return true
end
