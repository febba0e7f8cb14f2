;; Counts the primes below a limit, with a sieve in linear memory. As a WASI command, it prints how many are below a million.
(module
  (import "wasi_snapshot_preview1" "fd_write" (func $fd_write (param i32 i32 i32 i32) (result i32)))

  ;; The first 32 bytes are for printing. After them comes a byte for each number, which is 1 once it is struck out.
  (memory (export "memory") 1)

  (func $count (export "count") (param $limit i32) (result i32)
    (local $number i32) (local $multiple i32) (local $primes i32)
    (call $make_room (local.get $limit))
    (memory.fill (i32.const 32) (i32.const 0) (local.get $limit))
    (local.set $number (i32.const 2))
    (block $done
      (loop $numbers
        (br_if $done (i32.ge_u (local.get $number) (local.get $limit)))
        (if (i32.eqz (i32.load8_u offset=32 (local.get $number)))
          (then
            (local.set $primes (i32.add (local.get $primes) (i32.const 1)))
            (local.set $multiple (local.get $number))
            (loop $multiples
              (i32.store8 offset=32 (local.get $multiple) (i32.const 1))
              (local.set $multiple (i32.add (local.get $multiple) (local.get $number)))
              (br_if $multiples (i32.lt_u (local.get $multiple) (local.get $limit))))))
        (local.set $number (i32.add (local.get $number) (i32.const 1)))
        (br $numbers)))
    (local.get $primes))

  ;; Grows the memory to hold the sieve, or traps. A limit of 2^31 or more would make the sums above wrap.
  (func $make_room (param $limit i32)
    (local $missing i32)
    (if (i32.lt_s (local.get $limit) (i32.const 0)) (then unreachable))
    (local.set $missing (i32.sub (i32.add (i32.shr_u (local.get $limit) (i32.const 16)) (i32.const 2)) (memory.size)))
    (if (i32.gt_s (local.get $missing) (i32.const 0))
      (then (if (i32.lt_s (memory.grow (local.get $missing)) (i32.const 0)) (then unreachable)))))

  ;; Writes the digits backward from the line end at address 31.
  (func $print (param $value i32)
    (local $start i32)
    (i32.store8 (local.tee $start (i32.const 31)) (i32.const 10))
    (loop $digits
      (local.set $start (i32.sub (local.get $start) (i32.const 1)))
      (i32.store8 (local.get $start) (i32.add (i32.const 48) (i32.rem_u (local.get $value) (i32.const 10))))
      (br_if $digits (local.tee $value (i32.div_u (local.get $value) (i32.const 10)))))
    (i32.store (i32.const 0) (local.get $start))
    (i32.store (i32.const 4) (i32.sub (i32.const 32) (local.get $start)))
    (drop (call $fd_write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 8))))

  (func (export "_start")
    (call $print (call $count (i32.const 1_000_000)))))
