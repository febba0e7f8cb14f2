let rec upto (a : int) b = if a >= b then [] else a :: upto (a + 1) b

let rec safe column distance = function
  | [] -> true
  | other :: rest ->
      other <> column && other - column <> distance && column - other <> distance
      && safe column (distance + 1) rest

let () =
  let n = int_of_string Sys.argv.(1) in
  let rec ways row placed =
    if row = n then 1
    else
      List.fold_left ( + ) 0
        (List.map (fun column -> ways (row + 1) (column :: placed))
           (List.filter (fun column -> safe column 1 placed) (upto 0 n)))
  in
  Printf.printf "%d\n" (ways 0 [])
