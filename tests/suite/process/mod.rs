//! The server as a whole: outages, several nodes, backups and upgrades.

mod backups;
mod cluster;
mod embedding;
mod resilience;
mod telemetry;
mod upgraded_customer;
mod upgrades;
