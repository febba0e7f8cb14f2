;; Exceptions that pass between instances, also through one that never catches.

(module $thrower
  (tag $error (export "error") (param i32 externref f64))
  (tag $private (param i32 externref f64))
  (global $after (export "after") (mut i32) (i32.const 0))
  (func $inner (param $how i32) (param $what externref)
    (if (i32.eq (local.get $how) (i32.const 1)) (then (throw $error (i32.const -7) (local.get $what) (f64.const 0.5))))
    (if (i32.eq (local.get $how) (i32.const 2)) (then (throw $private (i32.const 0) (local.get $what) (f64.const 0))))
    (if (i32.eq (local.get $how) (i32.const 3)) (then unreachable)))
  (func (export "act") (param i32 externref)
    (call $inner (local.get 0) (local.get 1))
    (global.set $after (i32.add (global.get $after) (i32.const 1)))))
(register "thrower")

(module
  (import "thrower" "act" (func $act (param i32 externref)))
  (import "thrower" "after" (global $after (mut i32)))
  (func (export "act") (param i32 externref)
    (call $act (local.get 0) (local.get 1))
    (global.set $after (i32.add (global.get $after) (i32.const 10)))))
(register "middle")

(module $catcher
  (import "thrower" "error" (tag $error (param i32 externref f64)))
  (import "middle" "act" (func $act (param i32 externref)))
  (func $try (export "try") (param i32 externref) (result i32 externref f64)
    (try_table (catch $error 0) (call $act (local.get 0) (local.get 1)))
    (i32.const 0) (ref.null extern) (f64.const 0))
  (func (export "try all") (param i32) (result i32)
    (block (try_table (catch_all 0) (call $act (local.get 0) (ref.null extern))) (return (i32.const 0)))
    (i32.const 1))
  (func (export "throw again")
    (throw_ref
      (block (result exnref) (try_table (catch_all_ref 0) (call $act (i32.const 1) (ref.null extern))) (return))))
  (func (export "leave the handler") (param i32)
    (try_table (catch_all 0) (return_call $act (local.get 0) (ref.null extern))))
  (func (export "often") (result i32) (local $sum i32)
    (loop
      (call $try (i32.const 1) (ref.null extern)) (drop) (drop)
      (br_if 0 (i32.gt_s (local.tee $sum (i32.add (local.get $sum))) (i32.const -700))))
    (local.get $sum)))

(assert_return (invoke "try" (i32.const 1) (ref.extern 3)) (i32.const -7) (ref.extern 3) (f64.const 0.5))
(assert_exception (invoke "try" (i32.const 2) (ref.extern 3)))
(assert_return (invoke "try all" (i32.const 2)) (i32.const 1))
(assert_trap (invoke "try all" (i32.const 3)) "unreachable")
(assert_exception (invoke "throw again"))
(assert_exception (invoke "leave the handler" (i32.const 1)))
(assert_return (invoke "often") (i32.const -700))
(assert_return (get $thrower "after") (i32.const 0))
(assert_return (invoke "try" (i32.const 0) (ref.extern 3)) (i32.const 0) (ref.null extern) (f64.const 0))
(assert_return (get $thrower "after") (i32.const 11))
