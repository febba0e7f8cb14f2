type stream = Cons of int * stream Lazy.t

let rec from n = Cons (n, lazy (from (n + 1)))

let rec filter keep (Cons (x, rest)) =
  if keep x then Cons (x, lazy (filter keep (Lazy.force rest))) else filter keep (Lazy.force rest)

let rec sieve (Cons (p, rest)) = Cons (p, lazy (sieve (filter (fun x -> x mod p <> 0) (Lazy.force rest))))
let rec nth (Cons (x, rest)) n = if n = 0 then x else nth (Lazy.force rest) (n - 1)
let () = Printf.printf "%d\n" (nth (sieve (from 2)) (int_of_string Sys.argv.(1)))
