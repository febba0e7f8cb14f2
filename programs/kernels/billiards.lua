-- Sixty balls bounce off each other and the walls of a table for n steps. Vectors are structs, made anew by
-- each operation. Prints the collisions and a scaled sum of the final positions.

local BALLS, SIDE = 60, 40.0
local abs = math.abs
local seed = 42

local function next_random()
  seed = seed * 48271 % 2147483647
  return seed
end

local function uniform(low, high)
  return low + (high - low) * next_random() / 2147483647.0
end

local function plus(a, b) return { x = a.x + b.x, y = a.y + b.y } end
local function minus(a, b) return { x = a.x - b.x, y = a.y - b.y } end
local function times(a, by) return { x = a.x * by, y = a.y * by } end
local function dot(a, b) return a.x * b.x + a.y * b.y end

local function collide(a, b)
  local gap = minus(b.place, a.place)
  local squared = dot(gap, gap)
  if squared >= 1.0 then return end
  local closing = dot(minus(a.speed, b.speed), gap)
  if closing <= 0.0 then return end
  local push = times(gap, closing / squared)
  a.speed, b.speed = minus(a.speed, push), plus(b.speed, push)
  a.hits, b.hits = a.hits + 1, b.hits + 1
end

local function roll(ball)
  ball.place = plus(ball.place, times(ball.speed, 0.05))
  if ball.place.x < 0.0 then ball.speed.x = abs(ball.speed.x) end
  if ball.place.x > SIDE then ball.speed.x = -abs(ball.speed.x) end
  if ball.place.y < 0.0 then ball.speed.y = abs(ball.speed.y) end
  if ball.place.y > SIDE then ball.speed.y = -abs(ball.speed.y) end
end

local function main(n)
  local balls = {}
  for i = 1, BALLS do
    local place = { x = uniform(0.0, SIDE), y = uniform(0.0, SIDE) }
    balls[i] = { place = place, speed = { x = uniform(-1.0, 1.0), y = uniform(-1.0, 1.0) }, hits = 0 }
  end
  for _ = 1, n do
    for i = 1, BALLS do
      for j = i + 1, BALLS do collide(balls[i], balls[j]) end
      roll(balls[i])
    end
  end
  local hits, total = 0, 0.0
  for i = 1, BALLS do
    hits = hits + balls[i].hits
    total = total + (abs(balls[i].place.x) + abs(balls[i].place.y))
  end
  print(string.format("%.0f %.0f", hits, math.floor(total * 1e6)))
end

main(tonumber(arg[1]))
