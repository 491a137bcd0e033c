//! Tests of the real `safd` and `safctl`, over real sockets.
#![cfg(test)]

mod audit;
mod audit_commands;
mod audit_export;
mod audit_limits;
mod browsers;
mod check_config;
mod checks;
mod client;
mod cluster;
mod collector;
mod db;
mod deploy;
mod diff;
mod faults;
mod formats;
mod gateway;
mod guards;
mod harness;
mod job_input;
mod layouts;
mod lifecycle;
mod limits;
mod manual;
mod moving;
mod oidc;
mod parity;
mod pki;
mod policy;
mod quotas;
mod reimport;
mod requests;
mod review;
mod scripts;
mod shell;
mod sign_ons;
mod sync;
mod telemetry;
mod tls;
mod trace;
mod transfer;
mod user_ids;
mod web;

use saf_testkit::port;
