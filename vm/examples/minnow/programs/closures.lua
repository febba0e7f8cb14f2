-- The twin of closures.mw.
local function adder(step)
  return function(x) return x + step end
end

local function compose(f, g)
  return function(x) return g(f(x)) end
end

local function counter()
  local count = 0
  return function()
    count = count + 1
    return count
  end
end

local function iterate(f, times, x)
  for i = 1, times do x = f(x) end
  return x
end

local function run(rounds)
  local total = 0
  for round = 0, rounds - 1 do
    local next = counter()
    total = total + iterate(compose(adder(round % 7), adder(1)), 10, 0)
    total = total + iterate(function(x) return x + next() end, 10, 0)
  end
  return total
end

print(string.format("%d", run(1000 * tonumber(arg[1]))))
