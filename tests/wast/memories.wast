;; Memories that grow, and data segments.

(module
  (memory 1 20)
  (data $text "abcd")
  (data $active (i32.const 0xfffe) "\01\02")
  (func (export "load") (param i32) (result i32) (i32.load16_u (local.get 0)))
  (func (export "grow") (param i32) (result i32) (memory.grow (local.get 0)))
  ;; Each round writes to the page that it has just added.
  (func (export "grow to") (param $pages i32) (result i32)
    (loop
      (i32.store16 offset=0xfffe (i32.shl (memory.grow (i32.const 1)) (i32.const 16)) (memory.size))
      (br_if 0 (i32.lt_u (memory.size) (local.get $pages))))
    (memory.size))
  (func (export "init") (param i32 i32 i32) (memory.init $text (local.get 0) (local.get 1) (local.get 2)))
  (func (export "init from active") (memory.init $active (i32.const 0) (i32.const 0) (i32.const 1)))
  (func (export "drop") (data.drop $text)))

(assert_return (invoke "load" (i32.const 0xfffe)) (i32.const 0x0201))
(assert_trap (invoke "load" (i32.const 0xffff)) "out of bounds memory access")
(assert_trap (invoke "load" (i32.const -1)) "out of bounds memory access")
(assert_trap (invoke "init from active") "out of bounds memory access")
(assert_trap (invoke "init" (i32.const 0xfffe) (i32.const 0) (i32.const 3)) "out of bounds memory access")
(assert_trap (invoke "init" (i32.const 0xfffe) (i32.const 3) (i32.const 2)) "out of bounds memory access")
(assert_return (invoke "load" (i32.const 0xfffe)) (i32.const 0x0201))
(invoke "init" (i32.const 0xfffe) (i32.const 2) (i32.const 2))
(assert_return (invoke "load" (i32.const 0xfffe)) (i32.const 0x6463))
(invoke "drop")
(invoke "init" (i32.const 0x10000) (i32.const 0) (i32.const 0))
(assert_trap (invoke "init" (i32.const 0) (i32.const 0) (i32.const 1)) "out of bounds memory access")

(assert_return (invoke "grow to" (i32.const 19)) (i32.const 19))
(assert_return (invoke "load" (i32.const 0x12fffe)) (i32.const 19))
(assert_return (invoke "grow" (i32.const 2)) (i32.const -1))
(assert_return (invoke "grow" (i32.const -1)) (i32.const -1))
(assert_return (invoke "grow" (i32.const 1)) (i32.const 19))
(assert_return (invoke "grow" (i32.const 0)) (i32.const 20))
(assert_trap (module (memory 0) (data (i32.const 1))) "out of bounds memory access")
