//! Prints the performance page's tables, and draws its chart. Name sections after `--` to run only those.

mod passes;
mod peers;
mod program;
mod warm_up;

fn main() {
    let wanted: Vec<_> = std::env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    let sections: [(&str, fn()); 5] = [
        ("peers", peers::print),
        ("bits", peers::print_bits),
        ("warm-up", warm_up::print),
        ("showcases", passes::print_showcases),
        ("passes", passes::print),
    ];
    for name in &wanted {
        assert!(sections.iter().any(|section| section.0 == name), "there is no section `{name}`");
    }
    for (name, print) in sections
        .into_iter()
        .filter(|section| wanted.is_empty() || wanted.iter().any(|name| name == section.0))
    {
        println!("\n## {name}\n");
        print();
    }
}
