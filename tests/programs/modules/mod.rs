//! WebAssembly modules, through the command and through the tiers.

mod inspection;
pub(crate) mod outcome;
mod places;
mod running;
pub(crate) mod smith;
pub(crate) mod tiers;

use libtest_mimic::Trial;

pub(crate) fn trials() -> impl Iterator<Item = Trial> {
    [running::trials(), places::trials(), inspection::trials(), tiers::trials()].into_iter().flatten()
}
