//! Crossing between the host and the guest, and getting there.

use crate::engines::ENGINES;
use crate::{median, race};

const CALLS: i64 = 100_000;

pub fn crossings() {
    let mut guests = ENGINES.map(|(_, engine)| engine()());
    let inward = race(50, &mut guests.each_mut().map(|guest| || assert_eq!(guest.call_in(CALLS), CALLS)));
    let outward = race(50, &mut guests.each_mut().map(|guest| || assert_eq!(guest.call_out(CALLS), CALLS)));
    println!("{:16}{:>20}{:>20}", "ns a call", "host to guest", "guest to host");
    for (index, (name, _)) in ENGINES.iter().enumerate() {
        let [inward, outward] =
            [&inward[index], &outward[index]].map(|times| median(times) * 1e9 / CALLS as f64);
        println!("{name:16}{inward:20.1}{outward:20.1}");
    }
}

/// With an engine at hand: compile, instantiate, look up, call, and drop it all.
pub fn first_result() {
    let loaders = ENGINES.map(|(_, engine)| engine());
    let times = race(
        100,
        &mut loaders.each_ref().map(|load| || (0..10).for_each(|_| assert_eq!(load().call_out(10), 10))),
    );
    println!("{:16}{:>20}{:>20}", "", "source to result, us", "over tierce");
    for ((name, _), time) in ENGINES.iter().zip(&times) {
        println!("{name:16}{:20.1}{:20.1}", median(time) * 1e5, median(time) / median(&times[0]));
    }
}
