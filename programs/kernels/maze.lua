-- Breadth-first searches from n places in a random 200 by 200 maze that is held in globals.
-- Prints the number of cells reached and the sum of their distances.

local SIZE = 200
local walls, steps, queue = {}, {}, {}
local across, down = { 1, -1, 0, 0 }, { 0, 0, 1, -1 }
local floor = math.floor
local seed = 42

local function next_random()
  seed = seed * 48271 % 2147483647
  return seed
end

local function is_open(x, y)
  if x < 0 or x >= SIZE or y < 0 or y >= SIZE then return false end
  return not walls[y * SIZE + x + 1]
end

local function explore(start)
  for cell = 1, SIZE * SIZE do steps[cell] = -1 end
  steps[start + 1] = 0
  queue[1] = start
  local head, tail = 1, 1
  while head <= tail do
    local cell = queue[head]
    local column, row = cell % SIZE, floor(cell / SIZE)
    for way = 1, 4 do
      local x, y = column + across[way], row + down[way]
      if is_open(x, y) and steps[y * SIZE + x + 1] < 0 then
        steps[y * SIZE + x + 1] = steps[cell + 1] + 1
        tail = tail + 1
        queue[tail] = y * SIZE + x
      end
    end
    head = head + 1
  end
  return tail
end

local function main(n)
  for cell = 1, SIZE * SIZE do walls[cell] = next_random() % 4 == 0 end
  local reached, total = 0, 0
  for _ = 1, n do
    local count = explore(next_random() % (SIZE * SIZE))
    reached = reached + count
    for i = 1, count do total = total + steps[queue[i] + 1] end
  end
  print(string.format("%.0f %.0f", reached, total))
end

main(tonumber(arg[1]))
