let rec upto (a : int) b = if a >= b then [] else a :: upto (a + 1) b

let rec sample count seed =
  if count = 0 then [] else (seed mod 1000) :: sample (count - 1) (seed * 48271 mod 2147483647)

let sum = List.fold_left ( + ) 0
let length = List.fold_left (fun count _ -> count + 1) 0
let min (a : int) b = if a < b then a else b
let max (a : int) b = if a > b then a else b

let rec merge (a : int list) b =
  match (a, b) with
  | [], _ -> b
  | _, [] -> a
  | x :: xs, y :: ys -> if x <= y then x :: merge xs b else y :: merge a ys

let rec pairs = function a :: b :: rest -> merge a b :: pairs rest | runs -> runs
let rec join = function [] -> [] | [ run ] -> run | runs -> join (pairs runs)
let sort xs = join (List.map (fun x -> [ x ]) xs)

let describe xs =
  let count = length xs in
  let mean = sum xs / count in
  [ mean; sum (List.map (fun x -> (x - mean) * (x - mean)) xs) / count;
    List.fold_left max 0 xs - List.fold_left min 1000 xs; List.nth (sort xs) (count / 2);
    length (List.filter (fun x -> x > mean) xs) ]

let () =
  let n = int_of_string Sys.argv.(1) in
  let described = List.map (fun seed -> describe (sample 20000 seed)) (upto 1 (n + 1)) in
  let totals = List.fold_left (List.map2 ( + )) [ 0; 0; 0; 0; 0 ] described in
  Printf.printf "[%s]\n" (String.concat ", " (List.map string_of_int totals))
