//! Prints the manual's tables of speed, and draws its chart. Name sections after `--` to run only those.

#[path = "../../vm/examples/minnow/compiler/mod.rs"]
mod compiler;
mod minnow;
mod passes;
mod peers;
mod program;
mod warm_up;

fn main() {
    if let [_, flag, path, argument] = &std::env::args().collect::<Vec<_>>()[..]
        && flag == minnow::FLAG
    {
        return minnow::run(path, argument);
    }
    let wanted: Vec<_> = std::env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    let sections: [(&str, fn()); 6] = [
        ("peers", peers::print),
        ("bits", peers::print_bits),
        ("warm-up", warm_up::print),
        ("showcases", passes::print_showcases),
        ("passes", passes::print),
        ("minnow", minnow::print),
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
