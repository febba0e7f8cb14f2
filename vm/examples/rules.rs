//! Runs its users' rules on each order of a shop. The rules are not trusted: whatever one does, it costs a
//! bounded amount, and the others still run.

use tierce_vm::{Config, Engine, Instance, Linker, Ref, Result, Store, TypedFunc};

/// What every rule is compiled with.
const PRELUDE: &str = "
    struct Order { customer: [byte], prices: [float] }
    extern fn orders_of(customer: [byte]) -> int;";

/// Each gives an order's discount.
const RULES: [(&str, &str); 6] = [
    ("loyal", "fn discount(order: Order) -> float { return orders_of(order.customer) > 2 ? 5.0 : 0.0; }"),
    (
        "bulk",
        "fn discount(order: Order) -> float {
            total = 0.0;
            for (i = 0; i < len(order.prices); i++) total += order.prices[i];
            return total > 100.0 ? total / 10.0 : 0.0;
        }",
    ),
    ("careless", "fn discount(order: Order) -> float { return order.prices[1]; }"),
    ("endless", "fn discount(order: Order) -> float { while (true) {} }"),
    ("greedy", "global all: [float]; fn discount(order: Order) -> float { all = new<float>(1 << 30); }"),
    ("nosy", "extern fn secrets() -> float; fn discount(order: Order) -> float { return secrets(); }"),
];

const ORDERS: [(&str, &[f64]); 2] = [("Ada", &[80.0, 2.5, 37.5]), ("Brook", &[12.0])];
const HISTORY: [(&str, i64); 1] = [("Ada", 7)];
const FUEL_PER_ORDER: u64 = 100_000;

struct Rule {
    name: &'static str,
    instance: Instance,
    discount: TypedFunc<Ref, f64>,
}

impl Rule {
    fn load(engine: &Engine, linker: &Linker, name: &'static str, source: &str) -> Result<Self> {
        let module = engine.compile(name, format!("{source}\n{PRELUDE}"))?;
        let mut instance = linker.instantiate(&module, ())?;
        instance.set_output(std::io::sink());
        Ok(Self { name, instance, discount: module.typed_func("discount")? })
    }

    fn apply(&mut self, customer: &str, prices: &[f64]) -> Result<f64> {
        let order = self.instance.new_struct("Order")?;
        self.instance.set_field(&order, "customer", customer)?;
        self.instance.set_field(&order, "prices", prices)?;
        self.instance.set_fuel(FUEL_PER_ORDER)?;
        self.discount.call(&mut self.instance, order)
    }
}

pub(crate) fn main() {
    // Fuel gives the same verdict on every run. The timeout is for what fuel does not count.
    let limits = Config::new().fuel(0).timeout(std::time::Duration::from_secs(1));
    let engine = Engine::new(limits.max_heap(1 << 20).max_stack(256 << 10).memory_cells(1024));
    let mut linker = Linker::new();
    linker.func("orders_of", |store: &mut Store<()>, customer: Ref| -> Result<i64> {
        let customer = store.text(&customer)?;
        Ok(HISTORY.iter().find(|(name, _)| *name == customer).map_or(0, |&(_, orders)| orders))
    });

    let mut rules = Vec::new();
    for (name, source) in RULES {
        match Rule::load(&engine, &linker, name, source) {
            Ok(rule) => rules.push(rule),
            Err(error) => println!("{name} is refused: {error}"),
        }
    }
    for (customer, prices) in ORDERS {
        for rule in &mut rules {
            let verdict = match rule.apply(customer, prices) {
                Ok(discount) => format!("{discount:.2} off"),
                Err(error) => error.trap_kind().map_or(error.to_string(), |kind| kind.to_string()),
            };
            println!("{customer}, {}: {verdict}", rule.name);
        }
    }
}
