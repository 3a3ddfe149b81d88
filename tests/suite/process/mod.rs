//! The server as a whole: outages, several nodes, backups and upgrades.

mod backups;
mod budgets;
mod bulk_work;
mod cluster;
mod denials;
mod embedding;
mod resilience;
mod telemetry;
mod upgraded_customer;
mod upgrades;
