-- The best value that fits each capacity up to 10,000, for n sets of 100 random items, each taken at most once.
-- Prints the sum of the best values at the full and at half the capacity.

local CAPACITY, ITEMS = 10000, 100
local seed = 42

local function next_random()
  seed = seed * 48271 % 2147483647
  return seed
end

local function add_item(best, weight, value)
  for room = #best, weight + 1, -1 do
    local taken = best[room - weight] + value
    if taken > best[room] then best[room] = taken end
  end
end

local function main(n)
  local best, full, half = {}, 0, 0
  for _ = 1, n do
    for room = 1, CAPACITY + 1 do best[room] = 0 end
    for _ = 1, ITEMS do
      local weight = 1 + next_random() % 500
      add_item(best, weight, weight + next_random() % 200)
    end
    full = full + best[CAPACITY + 1]
    half = half + best[CAPACITY / 2 + 1]
  end
  print(string.format("%.0f %.0f", full, half))
end

main(tonumber(arg[1]))
