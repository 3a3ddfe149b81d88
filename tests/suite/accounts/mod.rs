//! Users, their addresses and their credentials.

mod account_life;
mod administrators;
mod attaching;
mod leavers;
mod one_member;
mod protection;
