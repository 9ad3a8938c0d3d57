//! The command line as its users meet it, and the paper's results.

mod compare;
mod manual;
mod paper;
mod readers;
mod solve;
mod study;
mod support;
