-- The twin of loops.mw.
local function mandelbrot(size)
  local steps = 0
  for row = 0, size - 1 do
    for column = 0, size - 1 do
      local real, imaginary = 2 * column / size - 1.5, 2 * row / size - 1
      local x, y = 0, 0
      for step = 0, 49 do
        if x * x + y * y > 4 then break end
        x, y = x * x - y * y + real, 2 * x * y + imaginary
        steps = steps + 1
      end
    end
  end
  return steps
end

local function collatz(limit)
  local steps = 0
  for start = 1, limit - 1 do
    local n = start
    while n ~= 1 do
      if n % 2 == 0 then n = n / 2 else n = 3 * n + 1 end
      steps = steps + 1
    end
  end
  return steps
end

local function primes(limit)
  local sieve = {}
  for n = 1, limit - 1 do sieve[n] = true end
  local count = 0
  for n = 2, limit - 1 do
    if sieve[n] then
      count = count + 1
      for multiple = n * n, limit - 1, n do sieve[multiple] = false end
    end
  end
  return count
end

local total = 0
for round = 0, tonumber(arg[1]) - 1 do
  total = total + mandelbrot(60 + round % 5) + collatz(500 + round % 5) + primes(30000 + round % 5)
end
print(string.format("%d", total))
