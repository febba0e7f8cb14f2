type colour = Red | Black
type tree = Leaf | Node of colour * tree * int * tree

let balance = function
  | Node (Black, Node (Red, Node (Red, a, x, b), y, c), z, d)
  | Node (Black, Node (Red, a, x, Node (Red, b, y, c)), z, d)
  | Node (Black, a, x, Node (Red, Node (Red, b, y, c), z, d))
  | Node (Black, a, x, Node (Red, b, y, Node (Red, c, z, d))) ->
      Node (Red, Node (Black, a, x, b), y, Node (Black, c, z, d))
  | tree -> tree

let insert key tree =
  let rec down = function
    | Leaf -> Node (Red, Leaf, key, Leaf)
    | Node (colour, left, here, right) as tree ->
        if key < here then balance (Node (colour, down left, here, right))
        else if key > here then balance (Node (colour, left, here, down right))
        else tree
  in
  match down tree with Node (_, left, here, right) -> Node (Black, left, here, right) | Leaf -> Leaf

let rec member key = function
  | Leaf -> false
  | Node (_, left, here, right) -> key = here || member key (if key < here then left else right)

let rec size = function Leaf -> 0 | Node (_, left, _, right) -> size left + 1 + size right
let next seed = seed * 48271 mod 2147483647
let rec draw n seed f acc = if n = 0 then acc else draw (n - 1) (next seed) f (f (seed mod 100000) acc)

let () =
  let n = int_of_string Sys.argv.(1) in
  let tree = draw n 1 insert Leaf in
  Printf.printf "[%d, %d]\n" (size tree)
    (draw n 2 (fun key found -> if member (2 * key) tree then found + 1 else found) 0)
