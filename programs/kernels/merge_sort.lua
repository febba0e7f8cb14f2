-- Top-down merge sort of n random integers, with insertion sort for short runs.
-- Prints the median and a hash of the sorted array.

local seed = 42

local function next_random()
  seed = seed * 48271 % 2147483647
  return seed
end

local function insertion_sort(a, lo, hi)
  for i = lo + 1, hi - 1 do
    local value, j = a[i], i
    while j > lo and a[j - 1] > value do
      a[j] = a[j - 1]
      j = j - 1
    end
    a[j] = value
  end
end

local function sort(a, spare, lo, hi)
  if hi - lo <= 8 then return insertion_sort(a, lo, hi) end
  local middle = math.floor((lo + hi) / 2)
  sort(a, spare, lo, middle)
  sort(a, spare, middle, hi)
  local i, j, k = lo, middle, lo
  while i < middle and j < hi do
    if a[i] <= a[j] then
      spare[k], i = a[i], i + 1
    else
      spare[k], j = a[j], j + 1
    end
    k = k + 1
  end
  for rest = i, middle - 1 do spare[k], k = a[rest], k + 1 end
  for at = lo, k - 1 do a[at] = spare[at] end
end

local function main(n)
  local a, spare, hash = {}, {}, 0
  for i = 1, n do a[i], spare[i] = next_random(), 0 end
  sort(a, spare, 1, n + 1)
  for i = 1, n do hash = (hash * 31 + a[i]) % 1000000007 end
  print(string.format("%.0f %.0f", a[math.floor(n / 2) + 1], hash))
end

main(tonumber(arg[1]))
