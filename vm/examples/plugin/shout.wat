;; A plug-in that turns a line into capitals.
(module
  (import "host" "note" (func $note (param i32 i32)))
  (memory 1)
  (data (i32.const 0) "nothing to do")

  ;; Gives the address of room for a line. The first page is for constants.
  (func (export "reserve") (param $length i32) (result i32)
    (local $missing i32)
    (local.set $missing
      (i32.sub (i32.add (i32.shr_u (local.get $length) (i32.const 16)) (i32.const 2)) (memory.size)))
    (if (i32.gt_s (local.get $missing) (i32.const 0))
      (then (if (i32.lt_s (memory.grow (local.get $missing)) (i32.const 0)) (then unreachable))))
    (i32.const 0x10000))

  ;; Changes the line in place, and gives its new length.
  (func (export "filter") (param $at i32) (param $length i32) (result i32)
    (local $end i32) (local $before i32) (local $letter i32)
    (local.set $end (i32.add (local.get $at) (local.get $length)))
    (local.set $before (global.get $changed))
    (loop $next
      (if (i32.lt_u (local.get $at) (local.get $end))
        (then
          (local.set $letter (i32.sub (i32.load8_u (local.get $at)) (i32.const 97)))
          (if (i32.lt_u (local.get $letter) (i32.const 26))
            (then
              (i32.store8 (local.get $at) (i32.add (local.get $letter) (i32.const 65)))
              (global.set $changed (i32.add (global.get $changed) (i32.const 1)))))
          (local.set $at (i32.add (local.get $at) (i32.const 1)))
          (br $next))))
    (if (i32.eq (global.get $changed) (local.get $before))
      (then (call $note (i32.const 0) (i32.const 13))))
    (local.get $length))

  (global $changed (export "changed") (mut i32) (i32.const 0)))
