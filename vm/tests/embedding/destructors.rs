//! Destructors of host objects that panic, or that use an instance.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use tierce_vm::{Linker, Store};

use super::*;

const CHURN: &str = "extern fn open() -> any; global kept: any;
    fn churn(n) -> int { for (i = 0; i < n; i++) { kept = open(); kept = [i]; } return (kept as [int])[0]; }
    fn both(n) { fork churn(n); churn(n); join; }";

struct OnDrop<F: FnMut()>(F);

impl<F: FnMut()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        self.0();
    }
}

#[test]
fn every_destructor_runs_although_all_of_them_panic() {
    let dropped = Arc::new(AtomicUsize::new(0));
    let mut instance = instance(Config::new(), "global kept: any;");
    let add = |instance: &mut Instance| {
        let dropped = dropped.clone();
        let value = OnDrop(move || resume_unwind(Box::new(dropped.fetch_add(1, Relaxed))));
        instance.new_host_object(value).unwrap()
    };
    let _held = [(); 3].map(|()| add(&mut instance));
    drop([(); 4].map(|()| add(&mut instance)));
    let panic = catch_unwind(AssertUnwindSafe(|| instance.collect_garbage())).unwrap_err();
    assert_eq!((panic.downcast_ref(), dropped.load(Relaxed)), (Some(&0_usize), 4));
    instance.collect_garbage().unwrap();
    let panic = catch_unwind(AssertUnwindSafe(|| drop(instance))).unwrap_err();
    assert_eq!((panic.downcast_ref(), dropped.load(Relaxed)), (Some(&4_usize), 7));
}

#[test]
fn a_destructor_may_call_another_instance_in_the_middle_of_an_allocation() {
    let other = Arc::new(Mutex::new(instance(Config::new(), "fn count() { M[0] += len(new(3)); }")));
    let mut linker = Linker::new();
    let called = other.clone();
    linker.func("open", move |store: &mut Store<()>| {
        let called = called.clone();
        store.new_host_object(OnDrop(move || drop(called.lock().unwrap().call("count", &[]).unwrap())))
    });
    for module in modules(Config::new().stress_collector(true), CHURN) {
        let mut instance = linker.instantiate(&module, ()).unwrap();
        assert_gives(instance.call("churn", &[30.into()]), 29);
        assert!(other.lock().unwrap().memory()[0] > 3 * 20);
        drop(instance);
        assert_eq!(std::mem::take(&mut other.lock().unwrap().memory_mut().unwrap()[0]), 3 * 30);
    }
}

#[test]
fn objects_that_own_much_are_dropped_within_one_call_on_any_thread() {
    let mut linker = Linker::new();
    linker.func("open", |store: &mut Store<Arc<()>>| {
        assert!(Arc::strong_count(store.data()) < 40);
        store.new_sized_host_object(store.data().clone(), 1 << 20)
    });
    let source = CHURN.replace("(kept as [int])[0]", "0");
    for module in modules(Config::new(), &source) {
        let mut instance = linker.instantiate(&module, Arc::new(())).unwrap();
        instance.set_max_threads(1);
        instance.call("both", &[100.into()]).unwrap();
    }
}
