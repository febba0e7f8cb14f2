//! Runs a guest's function, with a function of the host's and a time limit.

use std::time::Duration;

use tierce_vm::{Config, Engine, Linker, Result, Store};

const SOURCE: &str = "
    extern fn report(n);
    fn steps(n) -> int {
        for (count = 0; n != 1; count++) { report(n); n = n % 2 == 0 ? n / 2 : 3 * n + 1; }
        return count;
    }";

pub(crate) fn main() -> Result<()> {
    let engine = Engine::new(Config::new().timeout(Duration::from_millis(200)));
    let module = engine.compile("collatz.tir", SOURCE)?;
    let steps = module.typed_func::<i64, i64>("steps")?;

    let mut linker = Linker::new();
    linker.func("report", |store: &mut Store<i64>, n: i64| *store.data_mut() = n.max(*store.data()));
    let mut instance = linker.instantiate(&module, 0)?;

    println!("{} steps, up to {}", steps.call(&mut instance, 27)?, instance.data());
    // From 0 the loop never ends. It turns native on the way, and is stopped all the same.
    println!("{}", steps.call(&mut instance, 0).unwrap_err());
    Ok(())
}
