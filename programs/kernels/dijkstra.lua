-- Shortest paths from n sources in a random graph of 5,000 nodes with 6 edges each, by a binary heap.
-- Prints the sum of all distances and the longest.

local NODES, DEGREE, FAR = 5000, 6, 1000000000
local floor = math.floor
local seed = 42

local function next_random()
  seed = seed * 48271 % 2147483647
  return seed
end

local function push(heap, key, node)
  local keys, nodes, at = heap.keys, heap.nodes, heap.size + 1
  heap.size = at
  while at > 1 do
    local parent = floor(at / 2)
    if keys[parent] <= key then break end
    keys[at], nodes[at] = keys[parent], nodes[parent]
    at = parent
  end
  keys[at], nodes[at] = key, node
end

local function drop_top(heap)
  local keys, nodes, size = heap.keys, heap.nodes, heap.size - 1
  local key, node, at = keys[size + 1], nodes[size + 1], 1
  heap.size = size
  while 2 * at <= size do
    local child = 2 * at
    if child < size and keys[child + 1] < keys[child] then child = child + 1 end
    if key <= keys[child] then break end
    keys[at], nodes[at] = keys[child], nodes[child]
    at = child
  end
  keys[at], nodes[at] = key, node
end

local function search(graph, heap, distance, source)
  for node = 1, NODES do distance[node] = FAR end
  distance[source] = 0
  push(heap, 0, source)
  while heap.size > 0 do
    local key, node = heap.keys[1], heap.nodes[1]
    drop_top(heap)
    if key <= distance[node] then
      for edge = graph.first[node], graph.first[node + 1] - 1 do
        local next, through = graph.target[edge], key + graph.cost[edge]
        if through < distance[next] then
          distance[next] = through
          push(heap, through, next)
        end
      end
    end
  end
end

local function main(n)
  local graph = { first = {}, target = {}, cost = {} }
  for node = 0, NODES do graph.first[node + 1] = node * DEGREE + 1 end
  for edge = 1, NODES * DEGREE do
    graph.target[edge] = next_random() % NODES + 1
    graph.cost[edge] = 1 + next_random() % 1000
  end
  local heap, distance, total, longest = { keys = {}, nodes = {}, size = 0 }, {}, 0, 0
  for _ = 1, n do
    search(graph, heap, distance, next_random() % NODES + 1)
    for node = 1, NODES do
      if distance[node] < FAR then
        total = total + distance[node]
        if distance[node] > longest then longest = distance[node] end
      end
    end
  end
  print(string.format("%.0f %.0f", total, longest))
end

main(tonumber(arg[1]))
