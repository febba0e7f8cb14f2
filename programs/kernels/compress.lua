-- Makes n texts of 50,000 bytes from 300 random words, counts their words, and packs each by finding repeats
-- through hash chains. Prints the words, the literal bytes and the repeats.

local LENGTH, WORDS, BUCKETS, TRIES = 50000, 300, 4093, 8
local literals, repeats = 0, 0
local seed = 42

local function next_random()
  seed = seed * 48271 % 2147483647
  return seed
end

local function write_text(text, words)
  local at = 0
  while at < LENGTH do
    local word = words[next_random() % WORDS + 1]
    for i = 1, math.min(#word, LENGTH - at) do text[at + i] = word[i] end
    at = at + #word
  end
end

local function is_letter(c)
  return (c >= 97 and c <= 122) or (c >= 65 and c <= 90)
end

local function count_words(text)
  local count, inside = 0, false
  for i = 1, LENGTH do
    if is_letter(text[i]) then
      if not inside then count = count + 1 end
      inside = true
    else
      inside = false
    end
  end
  return count
end

local function common_length(text, a, b)
  local length = 0
  while b + length <= LENGTH and text[a + length] == text[b + length] do length = length + 1 end
  return length
end

local function pack(text, latest, earlier)
  for i = 1, BUCKETS do latest[i] = -1 end
  local skip = 0
  for at = 1, LENGTH - 2 do
    local bucket = (text[at] * 961 + text[at + 1] * 31 + text[at + 2]) % BUCKETS + 1
    if skip > 0 then
      skip = skip - 1
    else
      local best, from, tries = 0, latest[bucket], 0
      while tries < TRIES and from >= 0 do
        local length = common_length(text, from, at)
        if length > best then best = length end
        from, tries = earlier[from], tries + 1
      end
      if best >= 3 then
        repeats, skip = repeats + 1, best - 1
      else
        literals = literals + 1
      end
    end
    earlier[at] = latest[bucket]
    latest[bucket] = at
  end
end

local function main(n)
  local words = {}
  for w = 1, WORDS do
    local word, length = {}, 3 + next_random() % 8
    for i = 1, length - 1 do word[i] = 97 + next_random() % 26 end
    word[length] = 32
    words[w] = word
  end
  local text, latest, earlier, count = {}, {}, {}, 0
  for _ = 1, n do
    write_text(text, words)
    count = count + count_words(text)
    pack(text, latest, earlier)
  end
  print(string.format("%.0f %.0f %.0f", count, literals, repeats))
end

main(tonumber(arg[1]))
