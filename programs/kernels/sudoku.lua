-- Makes n sudoku puzzles by clearing random cells of a valid grid, and counts their solutions by backtracking.
-- Prints the solutions and the digits that were placed.

local grid, placed = {}, 0
local floor = math.floor
local seed = 42

local function next_random()
  seed = seed * 48271 % 2147483647
  return seed
end

local function fits(row, column, digit)
  for i = 0, 8 do
    if grid[row * 9 + i + 1] == digit or grid[i * 9 + column + 1] == digit then return false end
  end
  local corner = (row - row % 3) * 9 + column - column % 3
  for i = 0, 2 do
    for j = 1, 3 do
      if grid[corner + i * 9 + j] == digit then return false end
    end
  end
  return true
end

local function solutions(cell)
  while cell < 81 and grid[cell + 1] ~= 0 do cell = cell + 1 end
  if cell == 81 then return 1 end
  local count, row, column = 0, floor(cell / 9), cell % 9
  for digit = 1, 9 do
    if fits(row, column, digit) then
      grid[cell + 1] = digit
      placed = placed + 1
      count = count + solutions(cell + 1)
      grid[cell + 1] = 0
    end
  end
  return count
end

local function main(n)
  local total = 0
  for puzzle = 0, n - 1 do
    for cell = 0, 80 do grid[cell + 1] = (floor(cell / 9) * 3 + floor(cell / 27) + cell + puzzle) % 9 + 1 end
    for _ = 1, 70 do grid[next_random() % 81 + 1] = 0 end
    total = total + solutions(0)
  end
  print(string.format("%.0f %.0f", total, placed))
end

main(tonumber(arg[1]))
