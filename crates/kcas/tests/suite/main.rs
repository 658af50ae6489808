//! Tests of `Words` and `HtmWords` through their public API.

#![cfg(not(any(loom, llx_steps)))]

#[path = "../array/mod.rs"]
mod array;
mod concurrent;
#[cfg(feature = "htm")]
#[path = "../htm/mod.rs"]
mod htm;
mod linear;
mod sequential;
mod typed;

#[cfg(feature = "htm")]
type Source = llx_kcas::Rtm;

#[cfg(feature = "htm")]
fn source() -> Source {
    Source::detect()
}
