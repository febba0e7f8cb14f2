//! The same small program in each engine, through its quickest ordinary interface and with default settings.

use std::hint::black_box;

/// A loaded program. `add(a, b)` is its own; `count(n)` calls the host's `next` n times.
pub trait Guest {
    /// Calls `add` this many times, and gives the count.
    fn call_in(&mut self, times: i64) -> i64;

    /// Calls `count`.
    fn call_out(&mut self, times: i64) -> i64;
}

/// An engine that is set up; the closure takes the source text to an instance.
pub type Loader = Box<dyn Fn() -> Box<dyn Guest>>;

pub const ENGINES: [(&str, fn() -> Loader); 5] =
    [("tierce", tierce), ("wasmtime", wasmtime), ("mlua (LuaJIT)", mlua), ("wasmi", wasmi), ("rhai", rhai)];

struct Closures<S, Add, Count>(S, Add, Count);

impl<S, Add: Fn(&mut S, i64, i64) -> i64, Count: Fn(&mut S, i64) -> i64> Guest for Closures<S, Add, Count> {
    fn call_in(&mut self, times: i64) -> i64 {
        (0..times).fold(0, |sum, _| self.1(&mut self.0, sum, black_box(1)))
    }

    fn call_out(&mut self, times: i64) -> i64 {
        self.2(&mut self.0, times)
    }
}

fn guest<S: 'static>(
    state: S,
    add: impl Fn(&mut S, i64, i64) -> i64 + 'static,
    count: impl Fn(&mut S, i64) -> i64 + 'static,
) -> Box<dyn Guest> {
    Box::new(Closures(state, add, count))
}

fn tierce() -> Loader {
    const SOURCE: &str = "
        extern fn next(n) -> int;
        fn add(a, b) -> int { return a + b; }
        fn count(n) -> int { s = 0; for (i = 0; i < n; i++) s = next(s); return s; }";
    let (engine, mut linker) = (tierce_vm::Engine::default(), tierce_vm::Linker::new());
    linker.func("next", |n: i64| n + 1);
    Box::new(move || {
        let module = engine.compile("bench.tir", SOURCE).unwrap();
        let add = module.typed_func::<(i64, i64), i64>("add").unwrap();
        let count = module.typed_func::<i64, i64>("count").unwrap();
        guest(
            linker.instantiate(&module, ()).unwrap(),
            move |instance, a, b| add.call(instance, (a, b)).unwrap(),
            move |instance, n| count.call(instance, n).unwrap(),
        )
    })
}

const WAT: &str = r#"(module
    (import "host" "next" (func $next (param i64) (result i64)))
    (func (export "add") (param i64 i64) (result i64) (i64.add (local.get 0) (local.get 1)))
    (func (export "count") (param $n i64) (result i64) (local $s i64) (local $i i64)
        (block $done (loop $again
            (br_if $done (i64.ge_s (local.get $i) (local.get $n)))
            (local.set $s (call $next (local.get $s)))
            (local.set $i (i64.add (local.get $i) (i64.const 1)))
            (br $again)))
        (local.get $s)))"#;

macro_rules! webassembly {
    ($name:ident, $instantiate:ident) => {
        fn $name() -> Loader {
            let engine = $name::Engine::default();
            let mut linker = $name::Linker::<()>::new(&engine);
            linker.func_wrap("host", "next", |n: i64| n + 1).unwrap();
            Box::new(move || {
                let module = $name::Module::new(&engine, WAT).unwrap();
                let mut store = $name::Store::new(&engine, ());
                let instance = linker.$instantiate(&mut store, &module).unwrap();
                let add = instance.get_typed_func::<(i64, i64), i64>(&mut store, "add").unwrap();
                let count = instance.get_typed_func::<i64, i64>(&mut store, "count").unwrap();
                guest(
                    store,
                    move |store, a, b| add.call(store, (a, b)).unwrap(),
                    move |store, n| count.call(store, n).unwrap(),
                )
            })
        }
    };
}
webassembly!(wasmtime, instantiate);
webassembly!(wasmi, instantiate_and_start);

/// Every load goes into the same Lua state, which spares it the making of one.
fn mlua() -> Loader {
    const SOURCE: &str = "
        local next_of = next_of
        function add(a, b) return a + b end
        function count(n) local s = 0; for i = 1, n do s = next_of(s) end; return s end";
    let lua = mlua::Lua::new();
    lua.globals().set("next_of", lua.create_function(|_, n: i64| Ok(n + 1)).unwrap()).unwrap();
    Box::new(move || {
        lua.load(SOURCE).exec().unwrap();
        let [add, count] = ["add", "count"].map(|name| lua.globals().get::<mlua::Function>(name).unwrap());
        guest(lua.clone(), move |_, a, b| add.call((a, b)).unwrap(), move |_, n| count.call(n).unwrap())
    })
}

fn rhai() -> Loader {
    const SOURCE: &str = "fn add(a, b) { a + b } fn count(n) { let s = 0; for i in 0..n { s = next(s); } s }";
    let mut engine = rhai::Engine::new();
    engine.register_fn("next", |n: i64| n + 1);
    let engine = std::rc::Rc::new(engine);
    Box::new(move || {
        guest(
            (engine.clone(), engine.compile(SOURCE).unwrap(), rhai::Scope::new()),
            |(engine, ast, scope), a, b| engine.call_fn(scope, ast, "add", (a, b)).unwrap(),
            |(engine, ast, scope), n| engine.call_fn(scope, ast, "count", (n,)).unwrap(),
        )
    })
}
