//! Short, small loads that test for right answers, never for speed.

#![cfg(test)]

mod benchmarks;
mod replay;
mod stress;
mod support;
mod workload;
