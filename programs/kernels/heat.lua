-- Heat diffusion on a random 160 by 120 plate with fixed edges, by a five-point stencil, for n steps.
-- Prints the scaled temperature at the centre and the scaled total.

local seed = 42

local function next_random()
  seed = seed * 48271 % 2147483647
  return seed
end

local function diffuse(from, to, width, height)
  for y = 1, height - 2 do
    for at = y * width + 2, y * width + width - 1 do
      local around = from[at - 1] + from[at + 1] + from[at - width] + from[at + width]
      to[at] = from[at] + 0.2 * (around - 4.0 * from[at])
    end
  end
end

local function main(n)
  local width, height, plate, spare = 160, 120, {}, {}
  for at = 1, width * height do
    plate[at] = next_random() % 1000 + 0.0
    spare[at] = plate[at]
  end
  for _ = 1, n do
    diffuse(plate, spare, width, height)
    plate, spare = spare, plate
  end
  local total = 0.0
  for at = 1, #plate do total = total + plate[at] end
  print(string.format("%.0f %.0f", math.floor(plate[height / 2 * width + width / 2 + 1] * 1e6), math.floor(total * 1e3)))
end

main(tonumber(arg[1]))
