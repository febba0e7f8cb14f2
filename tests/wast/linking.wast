;; Instances that share functions, globals, a memory and a table.

(module $library
  (memory (export "memory") 1 3)
  (table (export "table") 2 funcref)
  (global $count (export "count") (mut i64) (i64.const 5))
  (global (export "base") i32 (i32.const 16))
  (global $own (mut i32) (i32.const 7))
  (func $own (export "own") (result i32) (global.get $own))
  (elem (i32.const 0) $own)
  (func (export "bump") (global.set $count (i64.add (global.get $count) (i64.const 1))))
  (func (export "peek") (param i32) (result i32) (i32.load8_u (local.get 0)))
  (func (export "call") (param i32) (result i32) (call_indirect (result i32) (local.get 0)))
  (func (export "reverse") (param i32 i64 f32 f64 i32 i64 f32 f64) (result f64 f32 i64 i32 f64 f32 i64 i32)
    local.get 7 local.get 6 local.get 5 local.get 4 local.get 3 local.get 2 local.get 1 local.get 0))
(register "library")

(module $user
  ;; The types have other indices here.
  (type (func (param f32)))
  (import "library" "memory" (memory 1))
  (import "library" "table" (table 1 funcref))
  (import "library" "count" (global $count (mut i64)))
  (import "library" "base" (global $base i32))
  (import "library" "bump" (func $bump))
  (import "library" "reverse"
    (func $reverse (param i32 i64 f32 f64 i32 i64 f32 f64) (result f64 f32 i64 i32 f64 f32 i64 i32)))
  (global $own (mut i32) (i32.const 8))
  (data (i32.add (global.get $base) (i32.const 1)) "\2a")
  (func $own (result i32) (global.get $own))
  (elem (i32.const 1) $own)
  (export "bump again" (func $bump))
  (func (export "call") (param i32) (result i32) (call_indirect (result i32) (local.get 0)))
  (func (export "call wrongly") (call_indirect (type 0) (f32.const 0) (i32.const 0)))
  (func (export "grow") (result i32 i32) (memory.grow (i32.const 1)) (table.grow (ref.func $own) (i32.const 100)))
  (func (export "count to") (param $end i64) (result i64)
    (loop (call $bump) (br_if 0 (i64.lt_s (global.get $count) (local.get $end))))
    (global.get $count))
  (func (export "reverse") (result f64 f32 i64 i32 f64 f32 i64 i32)
    (call $reverse (i32.const -1) (i64.const -2) (f32.const nan:0x3) (f64.const 4)
                   (i32.const -5) (i64.const 6) (f32.const 7) (f64.const -0))))

(assert_return (invoke $library "peek" (i32.const 17)) (i32.const 42))
(assert_return (invoke $user "call" (i32.const 0)) (i32.const 7))
(assert_return (invoke $library "call" (i32.const 1)) (i32.const 8))
(assert_trap (invoke $user "call wrongly") "indirect call type mismatch")
(assert_return (invoke $user "reverse")
  (f64.const -0) (f32.const 7) (i64.const 6) (i32.const -5) (f64.const 4) (f32.const nan:0x3) (i64.const -2) (i32.const -1))
(assert_return (invoke $user "count to" (i64.const 1000)) (i64.const 1000))
(invoke $user "bump again")
(assert_return (get $library "count") (i64.const 1001))

;; Both see what either has grown.
(assert_trap (invoke $library "peek" (i32.const 0x10000)) "out of bounds memory access")
(assert_trap (invoke $library "call" (i32.const 101)) "undefined element")
(assert_return (invoke $user "grow") (i32.const 1) (i32.const 2))
(assert_return (invoke $library "peek" (i32.const 0x10000)) (i32.const 0))
(assert_return (invoke $library "call" (i32.const 101)) (i32.const 8))

;; An import is matched with the size of now.
(module (import "library" "memory" (memory 2 3)) (import "library" "table" (table 102 funcref)))
(assert_unlinkable (module (import "library" "memory" (memory 3))) "incompatible import type")
(assert_unlinkable (module (import "library" "memory" (memory 1 2))) "incompatible import type")
(assert_unlinkable (module (import "library" "table" (table 1 externref))) "incompatible import type")
(assert_unlinkable (module (import "library" "count" (global i64))) "incompatible import type")
(assert_unlinkable (module (import "library" "count" (global (mut funcref)))) "incompatible import type")
(assert_unlinkable (module (import "library" "bump" (tag))) "incompatible import type")
(assert_unlinkable (module (import "library" "nothing" (func))) "unknown import")

;; An instance that fails keeps its earlier effects, and its functions still work.
(assert_trap
  (module
    (import "library" "memory" (memory 1))
    (import "library" "table" (table 1 funcref))
    (global $own (mut i32) (i32.const 9))
    (func $own (result i32) (global.get $own))
    (elem (i32.const 1) $own)
    (data (i32.const 0) "\01")
    (data (i32.const 0x1ffff) "\02\03")
    (data (i32.const 1) "\04"))
  "out of bounds memory access")
(assert_return (invoke $library "call" (i32.const 1)) (i32.const 9))
(assert_return (invoke $library "peek" (i32.const 0)) (i32.const 1))
(assert_return (invoke $library "peek" (i32.const 0x1ffff)) (i32.const 0))
(assert_return (invoke $library "peek" (i32.const 1)) (i32.const 0))
(assert_trap (module (import "library" "bump" (func $bump)) (func $start (call $bump) unreachable) (start $start))
  "unreachable")
(assert_return (get $library "count") (i64.const 1002))

;; Recursion between two instances meets the stack limit.
(module
  (import "library" "table" (table 1 funcref))
  (import "library" "call" (func $call (param i32) (result i32)))
  (func $again (export "again") (result i32) (i32.add (call $call (i32.const 1)) (i32.const 1)))
  (elem (i32.const 1) $again))
(assert_exhaustion (invoke "again") "call stack exhausted")
(assert_return (invoke $library "own") (i32.const 7))

;; Two instances of one module share only its code.
(module definition $counter
  (global (mut i32) (i32.const 0))
  (func (export "next") (result i32) (global.set 0 (i32.add (global.get 0) (i32.const 1))) (global.get 0)))
(module instance $first $counter)
(module instance $second $counter)
(assert_return (invoke $first "next") (i32.const 1))
(assert_return (invoke $first "next") (i32.const 2))
(assert_return (invoke $second "next") (i32.const 1))
