;; Tail calls between instances take no stack. The tests allow far less than 30,000 calls would need.

(module $even
  (table (export "table") 1 funcref)
  (func (export "even") (param $n i32) (param $steps i64) (result i32 i64)
    (if (i32.eqz (local.get $n)) (then (return (i32.const 1) (local.get $steps))))
    (return_call $hand_over (i32.sub (local.get $n) (i32.const 1)) (i64.add (local.get $steps) (i64.const 1))))
  (func $hand_over (param i32 i64) (result i32 i64)
    (return_call_indirect (param i32 i64) (result i32 i64) (local.get 0) (local.get 1) (i32.const 0)))
  (func (export "twice") (param i32) (result i32) (i32.shl (local.get 0) (i32.const 1))))
(register "even")

(module $odd
  (import "even" "table" (table 1 funcref))
  (import "even" "even" (func $even (param i32 i64) (result i32 i64)))
  (import "even" "twice" (func $twice (param i32) (result i32)))
  (import "spectest" "print_i32" (func $print (param i32)))
  (elem (i32.const 0) $odd)
  (func $odd (export "odd") (param $n i32) (param $steps i64) (result i32 i64)
    (if (i32.eqz (local.get $n)) (then (return (i32.const 0) (local.get $steps))))
    (return_call $even (i32.sub (local.get $n) (i32.const 1)) (i64.add (local.get $steps) (i64.const 1))))
  (func (export "print") (return_call $print (i32.const 1)))
  ;; Here a frame waits for the tail call's result.
  (func $leave (param i32) (result i32) (return_call $twice (local.get 0)))
  (func $descend (export "descend") (param $n i32) (result i32)
    (if (i32.eqz (local.get $n)) (then (return_call $twice (i32.const 50))))
    (i32.add (call $descend (i32.sub (local.get $n) (i32.const 1))) (call $leave (local.get $n)))))
(register "odd")

(assert_return (invoke $even "even" (i32.const 30000) (i64.const 0)) (i32.const 1) (i64.const 30000))
(assert_return (invoke $odd "odd" (i32.const 30000) (i64.const 0)) (i32.const 0) (i64.const 30000))
(assert_return (invoke $odd "print"))

(module
  (import "odd" "descend" (func $descend (param i32) (result i32)))
  (import "odd" "odd" (func $odd (param i32 i64) (result i32 i64)))
  (func (export "sum") (result i32) (local $n i32) (local $sum i32)
    (loop
      (local.set $sum (i32.add (local.get $sum) (call $descend (local.get $n))))
      (br_if 0 (i32.lt_u (local.tee $n (i32.add (local.get $n) (i32.const 1))) (i32.const 10))))
    (local.get $sum))
  (func (export "one more") (result i32 i64) (call $odd (i32.const 30001) (i64.const 0)) (i64.add (i64.const 1))))
(assert_return (invoke "sum") (i32.const 1330))
(assert_return (invoke "one more") (i32.const 1) (i64.const 30002))
