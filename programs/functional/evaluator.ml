type expr =
  | Const of int
  | Var of int
  | Add of expr * expr
  | Sub of expr * expr
  | IfLess of expr * expr * expr * expr
  | Fun of expr
  | Call of expr * expr

type value = Number of int | Closure of expr * value list

let rec lookup env i =
  match env with value :: outer -> if i = 0 then value else lookup outer (i - 1) | [] -> assert false

let number = function Number n -> n | Closure _ -> assert false

let rec eval env = function
  | Const n -> Number n
  | Var i -> lookup env i
  | Add (a, b) -> Number (number (eval env a) + number (eval env b))
  | Sub (a, b) -> Number (number (eval env a) - number (eval env b))
  | IfLess (a, b, yes, no) -> eval env (if number (eval env a) < number (eval env b) then yes else no)
  | Fun body -> Closure (body, env)
  | Call (f, a) -> (
      match eval env f with
      | Closure (body, outer) as callee -> eval (eval env a :: callee :: outer) body
      | Number _ -> assert false)

let before k = Call (Var 1, Sub (Var 0, Const k))
let fibonacci = Fun (IfLess (Var 0, Const 2, Var 0, Add (before 1, before 2)))
let () = Printf.printf "%d\n" (number (eval [] (Call (fibonacci, Const (int_of_string Sys.argv.(1))))))
