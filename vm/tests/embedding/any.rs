//! `any` where it crosses to the host, and the host's own objects.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use tierce_vm::{Config, Linker, Ref, Store, TrapKind, Value};

use crate::{assert_fails, assert_gives, assert_traps, instance, instances, modules};

const SOURCE: &str = r#"
    struct Point { x: int, tag: any }
    global kept: any;
    fn kind(x: any) -> int { return x is Point ? 1 : x is [byte] ? 2 : x is [int] ? 3 : x is [f32] ? 4 : x == null ? 0 : -1; }
    fn make(n) -> any {
        if (n == 1) return new Point { x: 7 };
        if (n == 2) return "text";
        if (n == 3) return [1, 2];
        return null;
    }
    fn ints() -> [int] { return new(2); }
    fn x(p: Point) -> int { return p.x; }
    fn cast(p: any) -> int { return (p as Point).x; }"#;

#[test]
fn an_any_comes_out_with_its_own_type() {
    for mut instance in instances(Config::new(), SOURCE) {
        let module = instance.module();
        let make = module.typed_func::<i64, Option<Ref>>("make").unwrap();
        let [null, point, text, ints] = [0, 1, 2, 3].map(|n| make.call(&mut instance, n).unwrap());
        let [point, text, ints] = [point, text, ints].map(Option::unwrap);
        assert!(
            null.is_none() && instance.is(&point, "Point").unwrap() && instance.is(&ints, "[ int ]").unwrap()
        );
        assert!(!instance.is(&text, "[int]").unwrap());
        assert_eq!(instance.field::<i64>(&point, "x").unwrap(), 7);
        assert_eq!(
            (instance.text(&text).unwrap(), instance.slice::<i64>(&ints).unwrap()),
            ("text", &[1, 2][..])
        );
        assert_gives(instance.call("x", &[point.into()]), 7);
        assert_fails(instance.call("x", &[text.into()]), "a `[byte]` does not fit the type `Point`");

        let text = module.typed_func::<i64, String>("make").unwrap();
        assert_eq!(text.call(&mut instance, 2).unwrap(), "text");
        assert_fails(text.call(&mut instance, 3), "wrong type (expected `[byte]`, found a `[int]`)");
        assert_traps(text.call(&mut instance, 1), TrapKind::WrongType);
        assert_traps(text.call(&mut instance, 0), TrapKind::NullReference);
    }
}

#[test]
fn any_object_goes_in_as_an_any() {
    for mut instance in instances(Config::new(), SOURCE) {
        let point = instance.new_struct("Point").unwrap();
        // The guest itself never makes an `any` of this block.
        let ints = instance.call("ints", &[]).unwrap().unwrap();
        let (singles, own) = (instance.new_slice(&[1f32]).unwrap(), instance.new_host_object(()).unwrap());
        let values = [own.into(), Value::Null, point.clone().into(), "text".into(), ints, singles.into()];
        for (kind, value) in (-1..).zip(values) {
            assert_gives(instance.call("kind", std::slice::from_ref(&value)), kind);
            instance.set_field(&point, "tag", value).unwrap();
            let stored = instance.field(&point, "tag").unwrap();
            assert_gives(instance.call("kind", &[stored]), kind);
        }
        let of_singles = instance.module().typed_func::<Vec<f32>, i64>("kind").unwrap();
        assert_eq!(of_singles.call(&mut instance, &[1f32]).unwrap(), 4);
        assert_fails(instance.set_global("kept", 5), "`int` does not fit the type `any`");
        assert_fails(instance.set_global("kept", &[5i32]), "the program has no type `[i32]`");
    }
}

#[test]
fn a_host_object_comes_back_checked() {
    for module in modules(Config::new(), SOURCE) {
        let [mut instance, mut other] = [(); 2].map(|()| tierce_vm::Instance::new(&module).unwrap());
        let object = instance.new_host_object(vec![1u16]).unwrap();
        instance.set_global("kept", &object).unwrap();
        let back: Ref = instance.global("kept").unwrap();
        instance.host_object_mut::<Vec<u16>>(&back).unwrap().push(2);
        assert_eq!((instance.host_object::<Vec<u16>>(&object).unwrap(), &back), (&vec![1, 2], &object));
        assert_eq!(instance.type_of(&object).unwrap(), "any");

        let point = instance.new_struct("Point").unwrap();
        assert_fails(instance.host_object::<u8>(&object), "wrong type (expected `u8`, found a host object)");
        assert_fails(instance.host_object::<u8>(&point), "wrong type (expected `u8`, found a `Point`)");
        assert_fails(instance.len(&object), "a host object is no block");
        assert_fails(instance.field::<i64>(&object, "x"), "a host object is no struct");
        assert_fails(
            instance.call("x", &[back.clone().into()]),
            "a host object does not fit the type `Point`",
        );
        assert_traps(instance.call("cast", &[back.into()]), TrapKind::WrongType);
        assert_fails(other.host_object::<Vec<u16>>(&object), "another instance");
        assert_fails(other.set_global("kept", &object), "another instance");
    }
}

#[test]
fn a_host_object_lives_while_either_side_holds_it() {
    let source = "
        extern fn open(n) -> any; extern fn number(file: any) -> int;
        global files: [any];
        fn main(n) -> int {
            files = new<any>(4);
            for (i = 0; i < n; i++) { file = open(i); files[i % 4] = file; sum += number(files[0]); }
            return sum;
        }";
    let mut linker = Linker::new();
    linker.func("open", |store: &mut Store<Arc<()>>, n: i64| {
        let value = (n, store.data().clone());
        store.new_host_object(value)
    });
    linker.func("number", |store: &mut Store<Arc<()>>, file: Ref| {
        store.host_object::<(i64, Arc<()>)>(&file).map(|file| file.0)
    });
    for module in modules(Config::new().stress_collector(true), source) {
        let count = Arc::new(());
        let alive = || Arc::strong_count(&count) - 2;
        let mut instance = linker.instantiate(&module, count.clone()).unwrap();
        assert_gives(instance.call("main", &[40.into()]), 720);
        assert!(alive() < 20, "{}", alive());
        instance.collect_garbage().unwrap();
        assert_eq!(alive(), 4);
        let held: Ref = instance.cell(&instance.global("files").unwrap(), 1).unwrap();
        instance.set_global("files", Value::Null).unwrap();
        instance.collect_garbage().unwrap();
        assert_eq!(alive(), 1);
        drop(instance);
        assert_eq!(Arc::strong_count(&count), 1, "{held:?} outlasts its instance, and holds nothing");
    }
}

#[test]
fn what_a_host_object_owns_counts_against_the_heap() {
    let mut instance = instance(Config::new().max_heap(1 << 20), SOURCE);
    let held = instance.new_sized_host_object((), 600 << 10).unwrap();
    assert_traps(instance.new_sized_host_object((), 600 << 10), TrapKind::OutOfMemory);
    assert_traps(instance.new_sized_host_object((), usize::MAX), TrapKind::OutOfMemory);
    drop(held);
    (0..10).for_each(|_| drop(instance.new_sized_host_object((), 600 << 10).unwrap()));
}

#[test]
fn a_destructors_panic_reaches_the_host() {
    struct Panics;
    impl Drop for Panics {
        fn drop(&mut self) {
            std::panic::resume_unwind(Box::new(42));
        }
    }
    for mut instance in instances(Config::new().stress_collector(true), SOURCE) {
        drop(instance.new_host_object(Panics).unwrap());
        let panic = catch_unwind(AssertUnwindSafe(|| {
            instance.call("make", &[1.into()]).and_then(|_| instance.collect_garbage())
        }));
        assert_eq!(panic.unwrap_err().downcast_ref(), Some(&42));
        assert_gives(instance.call("kind", &["text".into()]), 2);
    }
}
