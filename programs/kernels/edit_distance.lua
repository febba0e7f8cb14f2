-- Levenshtein distances between n pairs of random strings of 400 to 600 letters, with two rows of the table.
-- Prints their sum and the least of them.

local seed = 42

local function next_random()
  seed = seed * 48271 % 2147483647
  return seed
end

local function random_text()
  local text = {}
  for i = 1, 400 + next_random() % 201 do text[i] = 97 + next_random() % 4 end
  return text
end

local function distance(a, b)
  local above, row = {}, {}
  for j = 1, #b + 1 do above[j] = j - 1 end
  for i = 1, #a do
    row[1] = i
    for j = 1, #b do
      local best = above[j] + (a[i] == b[j] and 0 or 1)
      if above[j + 1] + 1 < best then best = above[j + 1] + 1 end
      if row[j] + 1 < best then best = row[j] + 1 end
      row[j + 1] = best
    end
    above, row = row, above
  end
  return above[#b + 1]
end

local function main(n)
  local total, least = 0, 1000
  for _ = 1, n do
    local a = random_text()
    local d = distance(a, random_text())
    total = total + d
    least = math.min(least, d)
  end
  print(string.format("%.0f %.0f", total, least))
end

main(tonumber(arg[1]))
