-- The twin of calls.mw.
local function fib(n)
  if n < 2 then return n end
  return fib(n - 1) + fib(n - 2)
end

local function tak(x, y, z)
  if y >= x then return z end
  return tak(tak(x - 1, y, z), tak(y - 1, z, x), tak(z - 1, x, y))
end

local total = 0
for round = 0, tonumber(arg[1]) - 1 do total = total + fib(20 + round % 3) + tak(18, 12, 6 + round % 2) end
print(string.format("%d", total))
