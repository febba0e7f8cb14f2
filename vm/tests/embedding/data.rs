//! Globals, `M`, blocks and structs from the host.

use tierce_vm::Ref;

use super::*;

const SOURCE: &str = r#"
    struct Item { name: [byte], price: float, next: Item }
    global rate = 2.0;
    global first: Item;
    fn total(items: [Item]) -> float { s = 0.0; for (i = 0; i < len(items); i++) s += items[i].price; return s * rate; }
    fn tail() -> [byte] { return first.next.name; }
    fn square(n) { for (i = 0; i < n; i++) M[i] *= M[i]; }
    fn release(a: [int]) { free(a); }
    fn churn() { for (i = 0; i < 50; i++) first = new Item { name: "junk", next: new Item {} }; }"#;

#[test]
fn the_host_builds_and_reads_structures() {
    for mut instance in instances(Config::new().stress_collector(true), SOURCE) {
        let items = instance.new_block("Item", 3).unwrap();
        let mut previous = None::<Ref>;
        for (index, name) in ["nail", "nut", "bolt"].into_iter().enumerate() {
            let item = instance.new_struct("Item").unwrap();
            instance.set_field(&item, "name", name).unwrap();
            instance.set_field(&item, "price", index as f64 + 0.5).unwrap();
            instance.set_field(&item, "next", previous.replace(item.clone())).unwrap();
            instance.set_cell(&items, index, item).unwrap();
        }
        instance.set_global("first", previous).unwrap();
        for rate in 0..20 {
            instance.set_global("rate", f64::from(rate)).unwrap();
            assert_eq!(
                instance.call("total", &[items.clone().into()]).unwrap(),
                Some((4.5 * f64::from(rate)).into())
            );
        }
        let Some(Value::Ref(name)) = instance.call("tail", &[]).unwrap() else { panic!("no reference") };
        instance.call("churn", &[]).unwrap();
        assert_eq!(instance.text(&name).unwrap(), "nut");
        let nut: Ref = instance.cell(&items, 1).unwrap();
        assert_eq!(instance.field::<Ref>(&nut, "name").unwrap(), name);
        instance.set_cell(&name, 0, 0x100 + i64::from(b'h')).unwrap();
        assert_eq!(instance.field::<String>(&nut, "name").unwrap(), "hut");
        assert_eq!(instance.cell::<i64>(&name, 2).unwrap(), i64::from(b't'));
        assert_eq!(
            (instance.type_of(&items).unwrap().as_str(), instance.len(&items).unwrap()),
            ("[Item]", 3)
        );
    }
}

#[test]
fn memory_is_a_slice() {
    for mut instance in instances(Config::new().memory_cells(4), SOURCE) {
        instance.memory_mut().unwrap().copy_from_slice(&[1, 2, 3, 4]);
        instance.call("square", &[3.into()]).unwrap();
        assert_eq!(instance.memory(), [1, 4, 9, 4]);
        assert_traps(instance.call("square", &[5.into()]), TrapKind::OutOfBounds);
    }
    assert_traps(
        instance(Config::new().memory_cells(0), SOURCE).call("square", &[1.into()]),
        TrapKind::OutOfBounds,
    );
    assert!(instance(Config::new(), "fn f() {}").memory().is_empty());
}

#[test]
fn every_access_is_checked() {
    let mut instance = instance(Config::new(), SOURCE);
    let (ints, item) = (instance.new_slice(&[1i64, 2]).unwrap(), instance.new_struct("Item").unwrap());
    assert_fails(instance.global::<i64>("rate"), "`int` does not fit the type `float`");
    assert_fails(instance.global::<i64>("ratio"), "no global `ratio`");
    assert_fails(instance.set_global("first", &ints), "a `[int]` does not fit the type `Item`");
    assert_fails(instance.set_field(&item, "next", 8), "does not fit");
    assert_fails(instance.field::<f64>(&item, "cost"), "`Item` has no field `cost`");
    assert_fails(instance.field::<f64>(&ints, "price"), "no struct");
    assert_fails(instance.len(&item), "no block");
    assert_fails(instance.slice::<f64>(&ints), "a `[int]` is no `[float]`");
    assert_fails(instance.new_block("[Item]", 1), "no type `[[Item]]`");
    assert_fails(instance.new_struct("Thing"), "no struct `Thing`");
    assert_traps(instance.new_block("int", usize::MAX), TrapKind::OutOfMemory);
    assert_traps(instance.set_cell(&ints, 2, 0), TrapKind::OutOfBounds);
    assert_traps(instance.global::<Ref>("first"), TrapKind::NullReference);
    instance.call("release", &[ints.clone().into()]).unwrap();
    assert_traps(instance.slice::<i64>(&ints), TrapKind::UseAfterFree);
}

#[test]
fn another_instance_refuses_a_reference() {
    let mut first = instance(Config::new(), SOURCE);
    let (module, ints) = (first.module(), first.new_slice(&[1i64]).unwrap());
    drop(first);
    let mut second = Instance::new(&module).unwrap();
    assert_fails(second.slice::<i64>(&ints), "another instance");
    assert_fails(second.call("release", &[ints.clone().into()]), "another instance");
    assert_fails(
        module.typed_func::<Ref, ()>("release").unwrap().call(&mut second, ints),
        "another instance",
    );
}
